//! Predicts one plan: deals its frames, balances its shares and simulates it.

use std::collections::HashMap;

use quadriga_graph::Graph;
use quadriga_graph::simulate::{Forecast, PricedFrame, Simulator};

use super::synthetic::{SHADOWS, SyntheticRenderer, tasks};
use super::workload::Unit;
use super::{Goal, Planner, Prediction, explain};
use crate::balance::LEAST_SHARE;
use crate::composite::Compositor;
use crate::division::{Division, Orders};
use crate::{Offload, Plan, Result, Split};

/// A planner with what all its predictions need.
pub(super) struct Model<'a> {
    pub planner: &'a Planner,
    simulator: Simulator,
    samples: u32,
    pub goal: Goal,
    /// By GPU, its work in a frame that it draws alone.
    pub solo_times: Vec<f64>,
}

/// The counts of a task's items that are worth trying to move.
pub(super) fn counts(items: usize) -> Vec<usize> {
    let mut counts = vec![1, items.div_ceil(4), items.div_ceil(2), (3 * items).div_ceil(4), items];
    counts.dedup();
    counts
}

/// Shares that add up to 1, each `share(level)` at the one level at which they do.
fn levelled(count: usize, highest: f64, share: impl Fn(usize, f64) -> f64) -> Vec<f64> {
    let (mut low, mut high) = (0.0, highest);
    for _ in 0..30 {
        let level = (low + high) / 2.0;
        let total: f64 = (0..count).map(|at| share(at, level)).sum();
        *(if total < 1.0 { &mut low } else { &mut high }) = level;
    }
    let total: f64 = (0..count).map(|at| share(at, high)).sum();
    (0..count).map(|at| share(at, high) / total).collect()
}

impl<'a> Model<'a> {
    pub fn new(planner: &'a Planner, samples: u32, goal: Goal) -> Result<Self> {
        let (rig, plan) = (&planner.rig, Plan { samples, ..Plan::default() });
        plan.clone().settled(rig.mask())?;
        let solo_times = vec![1.0; rig.gpus.len()];
        let mut model = Self { planner, simulator: rig.simulator(), samples, goal, solo_times };
        let solo_time =
            |gpu: usize| Ok(model.first_frame(&plan.alone_on(gpu))?.busy(gpu).max(1e-9));
        model.solo_times = (0..rig.gpus.len()).map(solo_time).collect::<Result<_>>()?;
        Ok(model)
    }

    /// `plan` is settled. The reason and the speed-up are left out.
    pub fn predict(&self, plan: &Plan) -> Result<Prediction> {
        let lights = self.planner.workload.shadows.as_ref().map_or(0, |shadows| shadows.lights);
        let is_open = |offload: &Offload| offload.task == SHADOWS && offload.count.is_none();
        let Some(open) = plan.offloads.iter().position(is_open).filter(|_| lights > 1) else {
            return self.predict_counted(plan);
        };
        // The balancer finds the best count by itself.
        let mut best: Option<Prediction> = None;
        for count in counts(lights) {
            let mut counted = plan.clone();
            counted.offloads[open].count = Some(count);
            let mut prediction = self.predict_counted(&counted)?;
            prediction.plan.offloads[open].count = None;
            if best.as_ref().is_none_or(|best| prediction.frame_time < best.frame_time) {
                best = Some(prediction);
            }
        }
        best.map_or_else(|| self.predict_counted(plan), Ok)
    }

    /// The same with fixed shares, for which each GPU holds only its own data, within its room.
    pub fn predict_pooled(&self, balanced: &Prediction) -> Result<Prediction> {
        let (Planner { rig, workload, .. }, members) = (self.planner, balanced.plan.mask());
        let room = |gpu: usize| {
            let free = rig.gpus[gpu]
                .memory
                .unwrap_or(u64::MAX)
                .saturating_sub(balanced.forecast.gpus[gpu].memory);
            (0.99 * free as f64 / workload.data_bytes.max(1) as f64).max(1e-6)
        };
        let gpus: Vec<usize> = members.iter().collect();
        let share = |at: usize, level: f64| (balanced.shares[gpus[at]] * level).min(room(gpus[at]));
        self.predict(&Plan {
            shares: Some(levelled(gpus.len(), 1e4, share)),
            ..balanced.plan.clone()
        })
    }

    /// Fills in the reasons and the speed-ups.
    pub fn explain(&self, predictions: &mut [Prediction]) -> Result<()> {
        let (times, plan) = (&self.solo_times, Plan { samples: self.samples, ..Plan::default() });
        let fastest = (0..times.len()).min_by(|&a, &b| times[a].total_cmp(&times[b])).unwrap_or(0);
        let alone = self.predict(&plan.alone_on(fastest))?;
        for prediction in predictions {
            prediction.speed_up = alone.frame_time / prediction.frame_time;
            prediction.reason = explain::reason(&self.planner.rig, prediction, &alone, times);
        }
        Ok(())
    }

    fn predict_counted(&self, plan: &Plan) -> Result<Prediction> {
        let mut fixed = plan.clone();
        if plan.shares.is_none() && plan.split != Split::Single {
            fixed.shares =
                Some(plan.mask().iter().map(|gpu| self.solo_times[gpu].recip()).collect());
        }
        let (forecast, mut shares) = if plan.takes_turns() {
            self.simulate_turns(&fixed)?
        } else {
            let frame = match plan.shares {
                None if fixed.shares.is_some() => self.balance(&mut fixed)?,
                _ => self.first_frame(&fixed)?,
            };
            let mut division = self.division(&fixed);
            let in_flight = self.in_flight(&division);
            let forecast = self.simulator.run(&vec![&frame; 3 * in_flight + 4], in_flight);
            (forecast, division.dealer.deal(self.planner.workload.size).shares)
        };
        let Planner { rig, workload, .. } = self.planner;
        shares.resize(rig.gpus.len(), 0.0);

        let (dealer, shadows_move) =
            (self.division(&fixed).dealer, plan.offloads.iter().any(|moved| moved.task == SHADOWS));
        let data = |gpu: usize| match plan.mask().contains(gpu) {
            true if shadows_move => 1.0,
            true if plan.split == Split::Single => f64::from(gpu == plan.primary_gpu()),
            true if plan.shares.is_some() => dealer.data(gpu).end - dealer.data(gpu).start,
            member => f64::from(member),
        };
        let held = forecast.gpus.iter().enumerate().map(|(gpu, forecast)| {
            forecast.memory.saturating_add((workload.data_bytes as f64 * data(gpu)) as u64)
        });
        let memory: Vec<u64> = held.collect();
        Ok(Prediction {
            plan: plan.clone(),
            frame_time: forecast.frame_time.max(1e-9),
            latency: forecast.latency,
            speed_up: 1.0,
            shares,
            busy: forecast.gpus.iter().map(|gpu| gpu.busy).collect(),
            fits: rig
                .gpus
                .iter()
                .zip(&memory)
                .all(|(gpu, &needs)| gpu.memory.is_none_or(|has| needs <= has)),
            memory,
            reason: String::new(),
            forecast,
        })
    }

    fn division(&self, plan: &Plan) -> Division {
        let speeds: Vec<f64> = self.solo_times.iter().map(|time| time.recip()).collect();
        Division::new(plan.clone(), &speeds)
    }

    fn in_flight(&self, division: &Division) -> usize {
        // A program that overlaps frames at all is taken to give GPUs that take turns their room.
        let overlap =
            self.planner.overlap.filter(|&seen| seen == 1 || !division.plan.takes_turns());
        let own = self.goal.frames_in_flight(division);
        self.planner.rig.frames_in_flight.unwrap_or(own.min(overlap.unwrap_or(own)))
    }

    fn deal(&self, division: &mut Division) -> Result<Orders> {
        division.deal(0, self.planner.workload.size, &tasks(&self.planner.workload))
    }

    fn first_frame(&self, plan: &Plan) -> Result<PricedFrame> {
        self.price(plan, &self.deal(&mut self.division(plan))?)
    }

    fn price(&self, plan: &Plan, orders: &Orders) -> Result<PricedFrame> {
        let Planner { rig, workload, .. } = self.planner;
        let (mut graph, mut renderer) =
            (Graph::new(), SyntheticRenderer::new(rig, workload, plan.tiling));
        let portions = Compositor::default().assemble(
            &mut graph,
            orders,
            workload.size,
            &mut renderer,
            &(),
        )?;
        renderer.deliver(&mut graph, &portions);
        let cost = |name: &str, gpu, sampled| renderer.cost(name, gpu, sampled);
        Ok(self.simulator.price(&graph, renderer.build_time(), cost)?)
    }

    /// Moves a plan's shares to where a team's balancer would, and returns a frame of it.
    fn balance(&self, plan: &mut Plan) -> Result<PricedFrame> {
        let gpus: Vec<usize> = plan.mask().iter().collect();
        let rate: f64 = gpus.iter().map(|&gpu| self.solo_times[gpu].recip()).sum();
        let earned: Vec<f64> =
            gpus.iter().map(|&gpu| self.solo_times[gpu].recip() / rate).collect();
        let slopes: Vec<f64> = gpus.iter().map(|&gpu| self.divisible(plan, gpu)).collect();
        let (mut shares, mut frame) = (earned.clone(), self.first_frame(plan)?);
        for _ in 0..3 {
            let busy: Vec<f64> = gpus.iter().map(|&gpu| frame.busy(gpu)).collect();
            let share = |at: usize, finish: f64| {
                (shares[at] + (finish - busy[at]) / slopes[at]).max(LEAST_SHARE * earned[at])
            };
            let next = levelled(gpus.len(), busy.iter().copied().fold(0.0, f64::max), share);
            if next.iter().zip(&shares).all(|(next, share)| (next / share - 1.0).abs() < 0.01) {
                break;
            }
            (plan.shares, shares) = (Some(next.clone()), next);
            frame = self.first_frame(plan)?;
        }
        Ok(frame)
    }

    /// About how much longer a GPU works for all of a split's work than for none.
    fn divisible(&self, plan: &Plan, gpu: usize) -> f64 {
        let Planner { rig, workload: work, .. } = self.planner;
        let (samples, solo) = (f64::from(self.samples), self.solo_times[gpu]);
        let drawing =
            work.geometry.on(rig, gpu, Unit::Geometry) + work.fill.on(rig, gpu, Unit::Pixels);
        let lights =
            work.shadows.iter().map(|all| all.lights as f64 * all.map.on(rig, gpu, Unit::Geometry));
        let (maps, fixed) = (lights.sum::<f64>(), work.fixed.on(rig, gpu, Unit::Geometry));
        let compute: f64 =
            work.compute.iter().map(|compute| compute.cost.on(rig, gpu, Unit::Compute)).sum();
        let slope = match plan.split {
            Split::SortLast => drawing * samples * (1.0 - work.repeated_by_data) + maps,
            _ => {
                solo - maps
                    - compute
                    - samples * (fixed + drawing * work.repeated_with(plan.tiling))
            }
        };
        // Too steep a guess only takes more steps, while too flat a one would overshoot.
        slope.max(0.1 * solo)
    }

    /// Returns the shares too.
    fn simulate_turns(&self, plan: &Plan) -> Result<(Forecast, Vec<f64>)> {
        let mut division = self.division(plan);
        let in_flight = self.in_flight(&division);
        let (mut kinds, mut sequence, mut shares) = (HashMap::new(), Vec::new(), Vec::new());
        // The GPU with the smallest share must have a few turns.
        let weights = || plan.shares.iter().flatten().filter(|&&weight| weight > 0.0);
        let round =
            weights().sum::<f64>() / weights().fold(f64::MAX, |least, &next| least.min(next));
        let items = f64::from(if plan.split == Split::Alternate { 1 } else { self.samples });
        // Only whole rounds load every GPU by its share.
        let rounds = (3.0 / items).max((in_flight + 12) as f64 / round).ceil();
        for _ in 0..2 * in_flight + ((rounds * round).round() as usize).min(1000 + in_flight) {
            let orders = self.deal(&mut division)?;
            let samples = orders.deal.screens.iter().flat_map(|screen| &screen.samples);
            let mut drawers: Vec<usize> = samples.map(|pieces| pieces[0].gpu).collect();
            drawers.sort_unstable();
            if !kinds.contains_key(&drawers) {
                kinds.insert(drawers.clone(), self.price(plan, &orders)?);
            }
            sequence.push(drawers);
            shares = orders.deal.shares;
        }
        let frames: Vec<&PricedFrame> = sequence.iter().map(|drawers| &kinds[drawers]).collect();
        Ok((self.simulator.run(&frames, in_flight), shares))
    }
}
