//! Scenes that several processes divide.

use quadriga_scene::{BuiltIn, Scene, Topology};

use crate::support::*;

/// Every chunk as it is placed, by its size and bounds.
fn placed(scenes: &[Scene]) -> Vec<String> {
    let mut all = Vec::new();
    for scene in scenes {
        for instance in scene.instances() {
            let chunks = scene.meshes[instance.mesh].chunks.iter();
            all.extend(chunks.map(|chunk| {
                format!(
                    "{} {:?}",
                    chunk.indices.len(),
                    chunk.bounds.transformed(&instance.transform)
                )
            }));
        }
    }
    all.sort();
    all
}

#[test]
fn shares_hold_each_chunk_of_each_instance_once_and_join_to_the_whole() {
    for built_in in [BuiltIn::Demo, BuiltIn::Plant, BuiltIn::Scan, BuiltIn::Swarm] {
        let whole = built_in.build(0.05).unwrap();
        let mut shares = vec![whole.clone(); 5];
        for (share, nth) in shares.iter_mut().zip(0u8..) {
            share.keep_share(f64::from(nth) / 5.0..f64::from(nth + 1) / 5.0);
        }
        assert_eq!(placed(&shares), placed(std::slice::from_ref(&whole)), "{built_in}");
        let outlines: Vec<_> = shares.iter().map(Scene::outline).collect();
        shares[3].join(outlines);
        assert_eq!((shares[3].outline(), shares[3].bounds()), (whole.outline(), whole.bounds()));
        assert_eq!((&shares[3].lights, &shares[3].cameras), (&whole.lights, &whole.cameras));
    }
}

#[test]
fn a_share_of_one_file_has_its_part_of_each_material() {
    let folder = Folder::new();
    let mut obj = "mtllib m.mtl\n".to_owned();
    folder.write("m.mtl", "newmtl a\nKd 1 0 0\nnewmtl b\nKd 0 1 0\n");
    for nth in 0..50_000 {
        obj += ["usemtl a\n", "usemtl b\n"][usize::from(nth % 5 == 0)];
        obj += &format!("v {nth} 0 0\nv {nth} 1 0\nv {nth} 0 1\nf -3 -2 -1\n");
    }
    let files = [folder.write("m.obj", obj)];
    let load = |share| load_files(&files, |options| options.share = share);
    let shares = [0, 1, 2].map(|nth| load((nth, 3)).unwrap());
    assert_eq!(placed(&shares), placed(&[load((0, 1)).unwrap()]));
    assert!(shares.iter().all(|share| share.count(Topology::Triangles).abs_diff(16_667) < 8192));
    assert!(load((3, 3)).unwrap_err().to_string().contains("no share 3 of 3"));
}
