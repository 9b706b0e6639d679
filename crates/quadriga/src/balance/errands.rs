//! Deals the items of offloaded tasks, each to the GPU that would finish it first.

use std::collections::VecDeque;

use crate::offload::Placements;
use crate::{Error, Offload, Result, Task};

/// A cost is the median of so many frames, which ignores those that build a pipeline or a cache.
const REMEMBERED: usize = 7;
/// Items move only if the slowest GPU would then finish this much sooner.
const WORTH_A_MOVE: f64 = 0.93;

pub(crate) struct Errands {
    offloads: Vec<Offload>,
    /// The GPUs' indices, the primary first, each with its guessed speed.
    members: Vec<(usize, f64)>,
    /// Whether the primary draws alone. Otherwise the shares make up for what the tasks cost.
    draws_alone: bool,
    /// By offload and member, what an item took lately.
    costs: Vec<Vec<Recent>>,
    drawing: Recent,
    /// By offload and item, its member.
    owners: Vec<Vec<usize>>,
    /// Frames measured since the items last moved.
    settled: usize,
}

#[derive(Clone, Default)]
struct Recent(VecDeque<f64>);

impl Recent {
    fn add(&mut self, seconds: f64) {
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front(seconds);
    }

    fn median(&self) -> Option<f64> {
        let mut sorted = Vec::from(self.0.clone());
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len() / 2).copied()
    }
}

impl Errands {
    pub fn new(offloads: &[Offload], members: Vec<(usize, f64)>, draws_alone: bool) -> Self {
        Self {
            costs: vec![vec![Recent::default(); members.len()]; offloads.len()],
            owners: vec![Vec::new(); offloads.len()],
            offloads: offloads.to_vec(),
            members,
            draws_alone,
            drawing: Recent::default(),
            settled: 0,
        }
    }

    /// Places the items of one frame's tasks.
    pub fn deal(&mut self, tasks: &[Task]) -> Result<Placements> {
        let items = self.offloads.iter().map(|Offload { task, .. }| {
            let found = tasks.iter().find(|known| known.name == *task);
            found.map(|task| task.items).ok_or_else(|| {
                let known: Vec<&str> = tasks.iter().map(|task| &*task.name).collect();
                let known = known.join(", ");
                Error::Setting(format!(
                    "there is no task \"{task}\" to offload; there are: {known}"
                ))
            })
        });
        let items = items.collect::<Result<Vec<usize>>>()?;
        let is_stale = !self.owners.iter().map(Vec::len).eq(items.iter().copied());
        if is_stale || self.settled >= REMEMBERED {
            let best = self.best(&items);
            if is_stale || self.finish(&best) < WORTH_A_MOVE * self.finish(&self.owners) {
                (self.owners, self.settled) = (best, 0);
            }
        }
        let gpus = |owners: &Vec<usize>| owners.iter().map(|&at| self.members[at].0).collect();
        Ok(Placements(self.offloads.iter().cloned().zip(self.owners.iter().map(gpus)).collect()))
    }

    /// Takes in one frame: the seconds that a task took on a GPU, and the primary's drawing.
    pub fn learn(&mut self, placed: &Placements, took: impl Fn(&str, usize) -> f64, drawing: f64) {
        for ((offload, gpus), costs) in placed.0.iter().zip(&mut self.costs) {
            for (&(gpu, _), cost) in self.members.iter().zip(costs) {
                match gpus.iter().filter(|&&owner| owner == gpu).count() {
                    0 => {}
                    items => cost.add(took(&offload.task, gpu) / items as f64),
                }
            }
        }
        self.drawing.add(drawing);
        self.settled += 1;
    }

    /// What an item would take a member: as measured there, or elsewhere, or in arbitrary units.
    fn cost(&self, offload: usize, member: usize) -> f64 {
        let work = |at: usize| Some(self.costs[offload][at].median()? * self.members[at].1);
        let work = work(member).or_else(|| (0..self.members.len()).find_map(work));
        work.unwrap_or(1.0) / self.members[member].1
    }

    /// What each member has to do besides the items.
    fn loads(&self, items: impl Iterator<Item = usize>) -> Vec<f64> {
        let mut loads = vec![0.0; self.members.len()];
        if self.draws_alone {
            // Before any timing, the drawing is taken to cost as much as the tasks.
            let guess = || items.enumerate().map(|(at, n)| n as f64 * self.cost(at, 0)).sum();
            loads[0] = self.drawing.median().unwrap_or_else(guess);
        }
        loads
    }

    fn finish(&self, owners: &[Vec<usize>]) -> f64 {
        let mut loads = self.loads(owners.iter().map(Vec::len));
        for (offload, owners) in owners.iter().enumerate() {
            owners.iter().for_each(|&member| loads[member] += self.cost(offload, member));
        }
        loads.into_iter().fold(0.0, f64::max)
    }

    fn best(&self, items: &[usize]) -> Vec<Vec<usize>> {
        let (mut loads, all) = (self.loads(items.iter().copied()), self.members.len());
        let mut owners: Vec<Vec<usize>> = items.iter().map(|&count| vec![0; count]).collect();
        // Those that must leave go first, so that the free ones fill what is left.
        for must_leave in [true, false] {
            for (at, offload) in self.offloads.iter().enumerate() {
                let leaving = offload.count.unwrap_or(1).min(items[at]);
                let (range, choices) = match (must_leave, offload.count) {
                    (true, _) => (0..leaving, 1.min(all - 1)..all),
                    (false, Some(_)) => (leaving..items[at], 0..1),
                    (false, None) => (leaving..items[at], 0..all),
                };
                for item in range {
                    let end = |&member: &usize| loads[member] + self.cost(at, member);
                    let first = choices.clone().rev().min_by(|a, b| end(a).total_cmp(&end(b)));
                    let member = first.unwrap_or(0);
                    loads[member] += self.cost(at, member);
                    owners[at][item] = member;
                }
            }
        }
        // A change of one item's place then moves that item alone.
        owners.iter_mut().for_each(|owners| owners.sort_unstable_by(|a, b| b.cmp(a)));
        owners
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The GPUs of four lights in each of 60 frames, where one takes `costs[gpu]`, give or take 5%.
    fn run(offload: Offload, costs: &[f64], drawing: Option<f64>) -> Vec<Vec<usize>> {
        let members = (0..costs.len()).map(|gpu| (gpu, 1.0)).collect();
        let mut errands = Errands::new(&[offload], members, drawing.is_some());
        let mut random = fastrand::Rng::with_seed(3);
        let frames = (0..60).map(|_| {
            let placed = errands.deal(&[Task::new("shadows", 4)]).unwrap();
            let (gpus, noise) = (placed.0[0].1.clone(), 0.95 + 0.1 * random.f64());
            let items = |gpu| gpus.iter().filter(|&&owner| owner == gpu).count() as f64;
            errands.learn(
                &placed,
                |_, gpu| items(gpu) * costs[gpu] * noise,
                drawing.unwrap_or(9.0),
            );
            gpus
        });
        frames.collect()
    }

    #[test]
    fn lights_settle_where_all_gpus_finish_together() {
        let settled = |costs: &[f64], drawing| {
            let frames = run(Offload::new("shadows"), costs, drawing);
            assert!(frames[25..].iter().all(|frame| *frame == frames[59]), "{frames:?}");
            frames[59].clone()
        };
        assert_eq!(settled(&[1.0, 1.0], Some(4.0)), [1, 1, 1, 1]);
        assert_eq!(settled(&[1.0, 3.0], Some(4.0)), [1, 1, 0, 0]);
        assert_eq!(settled(&[1.0, 30.0], Some(4.0)), [1, 0, 0, 0]);
        assert_eq!(settled(&[1.0, 1.0], None), [1, 1, 0, 0]);
        assert_eq!(settled(&[1.0], Some(4.0)), [0; 4]);
    }

    #[test]
    fn a_count_is_kept_whatever_it_costs() {
        let frames = run(Offload::new("shadows").count(3), &[1.0, 30.0], Some(1.0));
        assert!(frames.iter().all(|frame| frame == &[1, 1, 1, 0]));
        assert_eq!(run(Offload::new("shadows").count(9), &[1.0; 3], None)[59], [2, 2, 1, 1]);
    }

    #[test]
    fn an_unknown_task_is_refused_with_those_that_there_are() {
        let mut errands = Errands::new(&[Offload::new("shadow")], vec![(0, 1.0)], true);
        let refusal = errands.deal(&[Task::new("shadows", 0)]).unwrap_err().to_string();
        assert_eq!(refusal, "there is no task \"shadow\" to offload; there are: shadows");
    }
}
