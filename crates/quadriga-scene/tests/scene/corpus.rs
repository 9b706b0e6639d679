//! Public models, when `QUADRIGA_CORPUS` names a folder with `formats`, `models` and `expected.tsv`.

use std::path::PathBuf;

use quadriga_scene::glam::{DAffine3, DVec3};
use quadriga_scene::{Node, find_models};

use crate::support::*;

fn corpus() -> Option<PathBuf> {
    let folder = std::env::var_os("QUADRIGA_CORPUS").filter(|folder| !folder.is_empty());
    if folder.is_none() {
        eprintln!("skipped: QUADRIGA_CORPUS is not set");
    }
    folder.map(PathBuf::from)
}

#[test]
fn every_model_loads_and_its_textures_decode() {
    let Some(corpus) = corpus() else { return };
    for path in find_models(&[corpus.join("formats"), corpus.join("models")]).unwrap() {
        let scene = load_files(std::slice::from_ref(&path), |_| {}).unwrap();
        assert!(scene.bounds().is_some(), "{}", path.display());
        for texture in &scene.textures {
            assert_eq!(texture.decode(u32::MAX).unwrap().width, texture.width());
        }
        scene.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    }
}

#[test]
fn measurements_match_other_readers() {
    let Some(corpus) = corpus() else { return };
    let table = std::fs::read_to_string(corpus.join("expected.tsv")).unwrap();
    let point = |text: &str| {
        DVec3::from_slice(&text.split(',').map(|value| value.parse().unwrap()).collect::<Vec<_>>())
    };
    let mut mismatches = Vec::new();
    for row in table.lines().skip(1) {
        let [path, triangles, area, min, max] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not a row of five columns: {row}");
        };
        let mut scene = load_files(&[corpus.join(path)], |_| {}).unwrap();
        // The readers that made the table ignore GPU instancing.
        if path.contains("Instancing") {
            assert!(scene.instances().len() > 1);
            scene.nodes = vec![Node::new("", 0, DAffine3::IDENTITY)];
        }
        let summary = scene.summary();
        let bounds = summary.bounds.unwrap();
        let min = point(min);
        let max = point(max);
        let tolerance = 1e-5 * min.distance(max);
        let matches = summary.triangles == triangles.parse::<u64>().unwrap()
            && (summary.area / area.parse::<f64>().unwrap() - 1.0).abs() < 1e-4
            && bounds.min.abs_diff_eq(min, tolerance)
            && bounds.max.abs_diff_eq(max, tolerance);
        if !matches {
            mismatches.push(format!("{row}: {summary:?}"));
        }
    }
    assert!(mismatches.is_empty(), "{mismatches:#?}");
}
