//! `--offload`, whose choices come from the renderer's table of tasks.

use quadriga::Offload;
use quadriga_render::SceneTask;

use crate::console;

/// A task's offload on time, and then its late one if it may be late.
pub fn offloads_of(task: &SceneTask) -> impl Iterator<Item = Offload> {
    let on_time = Offload::new(task.name);
    let late = task.may_be_late.then(|| on_time.clone().late());
    [on_time].into_iter().chain(late)
}

fn choices() -> impl Iterator<Item = (&'static SceneTask, Offload)> {
    SceneTask::ALL.iter().flat_map(|task| offloads_of(task).map(move |offload| (task, offload)))
}

/// Every choice, such as `shadows[=N]`.
fn spellings() -> Vec<String> {
    let spell = |(task, offload): (&SceneTask, Offload)| match task.counted_items {
        Some(_) => format!("{offload}[=N]"),
        None => offload.to_string(),
    };
    choices().map(spell).collect()
}

pub fn help() -> String {
    let counted: Vec<_> = SceneTask::ALL.iter().filter_map(|task| task.counted_items).collect();
    format!(
        "Move tasks to another GPU: {}; N counts {}",
        spellings().join(", "),
        counted.join(" or ")
    )
}

/// Parses `TASK` or `TASK=N`.
pub fn parse(text: &str) -> Result<Offload, String> {
    let text = text.trim().to_lowercase();
    let (name, count) = match text.split_once('=') {
        Some((name, count)) => (name, Some(count)),
        None => (&*text, None),
    };
    let Some((task, offload)) = choices().find(|(_, offload)| offload.to_string() == name) else {
        return Err(format!("choose from {}", console::list(&spellings())));
    };
    let Some(count) = count else { return Ok(offload) };
    let items = task.counted_items.ok_or_else(|| format!("{name} takes no count"))?;
    match count.parse() {
        Ok(count @ 1..) => Ok(offload.count(count)),
        _ => Err(format!("the number of {items} must be a whole number from 1")),
    }
}
