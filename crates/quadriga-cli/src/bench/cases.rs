//! Which plans a benchmark compares. The splits and the tasks come from the libraries' tables.

use quadriga::gpu::Gpus;
use quadriga::split::STRATEGIES;
use quadriga::{Offload, Plan, Split, Task, Tiling};
use quadriga_render::SceneTask;

use super::args::BenchArgs;
use super::measured::Measured;
use crate::args::Strategy;

/// The plans to measure on so many GPUs. If the user has named no strategy and no offload, each of
/// the scene's `tasks` is tried as an offload too.
pub fn plans(args: &BenchArgs, gpus: usize, tasks: &[Task]) -> Vec<Plan> {
    let given = &args.session.plan.offload;
    let splits = splits(args, gpus);
    let mut plans = splits.clone();
    if !given.is_empty() {
        let tries_alone = args.strategy.is_empty() || args.strategy.iter().any(draws_alone);
        let alone = tries_alone.then(|| plain_plan(args, Plan::new(Split::Single), Tiling::Bands));
        for mut plan in alone.into_iter().chain(splits) {
            plan.offloads = given.clone();
            plans.push(plan);
        }
    } else if args.strategy.is_empty() && gpus > 1 {
        let tasks = tasks.iter().filter_map(|task| SceneTask::named(&task.name));
        plans.extend(tasks.flat_map(|task| offloads(args, &task)));
    }
    // `auto` goes last, so that it is prepared with what time the others leave.
    plans.sort_by_key(Plan::is_auto);
    plans
}

fn draws_alone(strategy: &Strategy) -> bool {
    strategy.properties().primary_draws_alone
}

/// The split of `base` with the user's options, but with no offload.
fn plain_plan(args: &BenchArgs, base: Plan, tiling: Tiling) -> Plan {
    let mut plan = args.session.plan.complete(base, tiling);
    plan.offloads.clear();
    plan
}

/// The splits to compare, each with its tilings.
fn splits(args: &BenchArgs, gpus: usize) -> Vec<Plan> {
    let is_default = args.strategy.is_empty();
    let strategies = if is_default { STRATEGIES } else { &args.strategy };
    let mut plans = Vec::new();
    // Each GPU alone is always measured, as a case of its own.
    for &strategy in strategies.iter().filter(|strategy| !draws_alone(strategy)) {
        let base = Plan::from_strategy(strategy);
        let mut tilings =
            if is_default { default_tilings(args, strategy, gpus) } else { &[Tiling::Bands] };
        let takes_tiling = base.is_auto() || strategy.properties().uses_tiling;
        if takes_tiling && !tilings.is_empty() && !args.tiles.is_empty() {
            tilings = &args.tiles;
        }
        plans.extend(tilings.iter().map(|&tiling| plain_plan(args, base.clone(), tiling)));
    }
    plans
}

/// There are none for a split that has nothing to divide under these options.
fn default_tilings(args: &BenchArgs, strategy: Strategy, gpus: usize) -> &'static [Tiling] {
    let properties = strategy.properties();
    let lacks_samples = properties.needs_samples && args.session.plan.samples == 1;
    let lacks_views = properties.needs_views && !args.session.plan.has_views();
    if lacks_samples || lacks_views { &[] } else { strategy.benchmark_tilings(gpus) }
}

/// The ways to offload one task.
fn offloads(args: &BenchArgs, task: &SceneTask) -> Vec<Plan> {
    let under = |split| plain_plan(args, Plan::new(split), Tiling::Bands);
    let offload = Offload::new(task.name);
    let mut plans = vec![under(Split::Single).offload(offload.clone())];
    if task.may_be_late {
        plans.push(under(Split::Single).offload(offload.clone().late()));
    }
    // A task of several items can also be shared out among GPUs that all draw.
    if task.counted_items.is_some() {
        plans.push(under(Split::SortFirst).offload(offload));
    }
    plans
}

/// Each GPU alone, then all at once, then the plans. `indices` are what `--gpus` calls the GPUs.
pub fn cases(args: &BenchArgs, gpus: &Gpus, indices: &[String], plans: &[Plan]) -> Vec<Measured> {
    let options = |gpus: Option<String>, plan: &Plan| {
        let gpus = gpus.map(|list| format!("--gpus {list}"));
        gpus.into_iter().chain(args.session.plan.options_for(plan)).collect::<Vec<_>>().join(" ")
    };
    let alone = gpus.iter().zip(indices).map(|(gpu, index)| {
        Measured::alone(gpu, options(Some(index.clone()), &Plan::new(Split::Single)))
    });
    let planned = plans.iter().map(|plan| {
        let chosen = (!args.session.gpus.is_default()).then(|| indices.join(","));
        let mut case = Measured::plan(plan, options(chosen, plan));
        case.changes_picture = plan.changes_picture() && args.session.plan.offload.is_empty();
        case
    });
    alone.chain([Measured::all_at_once()]).chain(planned).collect()
}
