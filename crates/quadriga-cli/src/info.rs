//! `quadriga info`

use anyhow::Result;
use clap::Args;
use indicatif::HumanCount;
use quadriga_scene::Scene;
use quadriga_session::internal::Outputs;
use serde_json::json;

use crate::args::InputArgs;
use crate::console::{self, Progress};

#[derive(Args)]
pub struct Info {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

impl Info {
    fn read(&self) -> Result<Scene> {
        let outputs = Outputs::printed();
        outputs.protect(&self.input.paths())?;
        let mut input = self.input.input()?;
        // A model is measured as its file stores it, and not in the pose of a picture.
        input.reading.skins = false;
        let progress = Progress::of_bytes("Loading");
        let scene = input.read(&|done, total| progress.set(done, total))?;
        drop(progress);
        outputs.protect(&scene.source_files)?;
        self.input.warn(&scene.warnings)?;
        Ok(scene)
    }

    pub fn run(self) -> Result<()> {
        let scene = self.read()?;
        let summary = scene.summary();
        if self.json {
            let bounds =
                summary.bounds.map(|b| json!({"min": b.min.to_array(), "max": b.max.to_array()}));
            return console::print_json(&json!({
                "triangles": summary.triangles,
                "lines": summary.lines,
                "points": summary.points,
                "area": summary.area,
                "bounds": bounds,
                "materials": summary.materials,
                "textures": summary.textures,
                "cameras": scene.cameras.len(),
                "warnings": scene.warnings,
            }));
        }
        let counts = [
            ("Triangles", summary.triangles),
            ("Lines", summary.lines),
            ("Points", summary.points),
            ("Materials", summary.materials as u64),
            ("Textures", summary.textures as u64),
            ("Cameras", scene.cameras.len() as u64),
        ];
        let mut lines = counts.map(|(name, count)| (name, HumanCount(count).to_string())).to_vec();
        lines.push(("Area", rounded(summary.area, summary.area)));
        if let Some(bounds) = summary.bounds {
            let size = bounds.size().max_element();
            let vector = |v: glam::DVec3| v.to_array().map(|part| rounded(part, size)).join(", ");
            lines.extend(
                [("From", bounds.min), ("To", bounds.max), ("Size", bounds.size())]
                    .map(|(name, v)| (name, vector(v))),
            );
        }
        console::print(
            &lines.iter().map(|(name, value)| format!("{name:<10} {value}\n")).collect::<String>(),
        )
    }
}

/// Writes `value` with as many decimals as would give `scale` six digits.
fn rounded(value: f64, scale: f64) -> String {
    let decimals =
        if scale > 0.0 { (5.0 - scale.log10().floor()).clamp(0.0, 30.0) as usize } else { 6 };
    let text = format!("{value:.decimals$}");
    if text.contains('.') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}
