//! The table of the renderer's tasks, which are the work that a plan can move to another GPU. The
//! command line, the viewer, the benchmark and the self-test are all made from it.
//!
//! To make some passes a task, do as `swarm.rs` does: describe them to the planner in a function
//! `task`, wrap them in `Graph::in_task`, and run each item on the GPU that `Part::task` names.
//! Then give them a row in [`SceneTask::ALL`].

use quadriga::Task;
use quadriga_scene::BuiltIn;

use crate::host_scene::HostScene;
use crate::view::View;
use crate::{shadows, swarm};

/// A task of the [`SceneRenderer`](crate::SceneRenderer), described with no GPU and no scene.
///
/// ```
/// use quadriga_render::SceneTask;
///
/// let shadows = SceneTask::named("shadows").unwrap();
/// assert!(shadows.may_be_late);
/// assert_eq!(shadows.counted_items, Some("lights"));
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SceneTask {
    /// What an [`Offload`](quadriga::Offload) calls it.
    pub name: &'static str,
    /// One line that says what work it is.
    pub summary: &'static str,
    /// What its items are called, if it can have several, so that an offload may give a count.
    pub counted_items: Option<&'static str>,
    /// Whether a frame can use its result of the frame before.
    pub may_be_late: bool,
    /// Why a frame would have none of this work, and the option of the program that gives it some.
    #[doc(hidden)]
    pub no_work_hint: &'static str,
    /// A scene that has this work, in a view that [`enable_in`](Self::enable_in) has changed.
    pub example_scene: BuiltIn,
    enable_in: fn(&mut View),
    /// Declares it for one frame. It is `None` for a task that the team declares by itself.
    declare: Option<fn(&HostScene, &View) -> Task>,
    /// Whether a GPU that may be given an item must hold all of this scene.
    needs_whole_scene: fn(&HostScene) -> bool,
}

impl SceneTask {
    /// Every task of the renderer.
    pub const ALL: &[Self] = &[
        Self {
            name: shadows::TASK,
            summary: "Each light's shadow map, and its mask of the screen",
            counted_items: Some("lights"),
            may_be_late: true,
            no_work_hint: "no light casts any; see --light",
            example_scene: BuiltIn::Demo,
            enable_in: |view| view.shadows = true,
            declare: Some(shadows::task),
            needs_whole_scene: |host| !host.scene.lights.is_empty(),
        },
        Self {
            name: Task::POST,
            summary: "The post-processing effects",
            counted_items: None,
            may_be_late: false,
            no_work_hint: "there is no effect; see --post",
            example_scene: BuiltIn::Demo,
            enable_in: |view| view.effects.bloom = true,
            declare: None,
            needs_whole_scene: |_| false,
        },
        Self {
            name: swarm::TASK,
            summary: "The simulation that moves a swarm, a frame ahead",
            counted_items: None,
            may_be_late: false,
            no_work_hint: "only --scene swarm has any",
            example_scene: BuiltIn::Swarm,
            enable_in: |_| {},
            declare: Some(swarm::task),
            needs_whole_scene: |_| false,
        },
    ];

    /// The task that has this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|task| task.name == name)
    }

    /// Switches on what a view of the [example scene](Self::example_scene) needs to have this work.
    pub fn enable_in(&self, view: &mut View) {
        (self.enable_in)(view);
    }
}

/// The tasks that the renderer declares for one frame.
pub(crate) fn of_frame(host: &HostScene, view: &View) -> Vec<Task> {
    SceneTask::ALL
        .iter()
        .filter_map(|task| task.declare)
        .map(|declare| declare(host, view))
        .collect()
}

/// Whether a GPU that may be given the named tasks must hold all of the scene.
pub(crate) fn need_whole_scene(host: &HostScene, names: &[String]) -> bool {
    let mut tasks = names.iter().filter_map(|name| SceneTask::named(name));
    tasks.any(|task| (task.needs_whole_scene)(host))
}
