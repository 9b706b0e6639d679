//! Real files, from the folder that `QUADRIGA_CORPUS` names. They are not part of the project.

use std::path::PathBuf;

use crate::support::*;

#[test]
fn every_model_of_the_corpus_renders_on_two_devices() {
    let Some(corpus) = std::env::var_os("QUADRIGA_CORPUS") else { return };
    let folders = ["formats", "models"].map(|name| PathBuf::from(&corpus).join(name));
    let folder = Folder::new();
    let models = quadriga_scene::find_models(&folders).unwrap();
    assert!(!models.is_empty());
    for (model, strategy) in models.iter().zip(["sort-last", "sort-first"].iter().cycle()) {
        let line = format!("render --gpus llvmpipe,llvmpipe -s {strategy} -r 160x120");
        succeed(folder.command(&format!("{line} --no-background --validate -o a.png")).arg(model));
        assert!(
            folder.picture("a.png").fraction(|pixel| pixel[3] > 0) > 0.0,
            "{} is not seen",
            model.display()
        );
    }
}
