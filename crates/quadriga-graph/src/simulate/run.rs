//! Steps from event to event, by the rules of the executor's lanes.
//!
//! Whatever runs on the host's cores slows down alike when there are too few of them, and a GPU's
//! graphics and compute queues each get half of it while both have work.

use std::collections::{HashMap, VecDeque};

use quadriga_gpu::{GpuMask, QueueKind};

use super::Simulator;
use super::price::{KeptName, PricedBatch, PricedFrame};

const QUEUES: usize = QueueKind::ALL.len();

#[derive(Clone, Copy)]
struct Job {
    frame: usize,
    batch: usize,
}

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Status {
    #[default]
    Waiting,
    Recorded,
    Submitted,
    Ran,
    /// The host knows that it has run.
    Over,
}

/// The last thing that work had to wait for: when it ended, and the GPU to blame.
#[derive(Clone, Copy)]
struct Delay {
    until: f64,
    gpu: usize,
}

#[derive(Clone, Copy, Default)]
struct Progress {
    status: Status,
    ended: f64,
    delay: Option<Delay>,
}

struct Underway {
    batches: Vec<Progress>,
    /// The batches that must end before it is delivered.
    unfinished: usize,
    /// Each batch that recalls something, with the earlier frame's batch that keeps it.
    recalls: Vec<(usize, Job)>,
    /// What held up the frame that made room for it.
    delay: Option<Delay>,
    last_gpu: usize,
}

#[derive(Default)]
struct Lane {
    pending: [VecDeque<Job>; QUEUES],
    running: [VecDeque<Job>; QUEUES],
    idle_since: [Option<f64>; QUEUES],
    is_working: bool,
    may_act: bool,
}

#[derive(Clone, Copy)]
enum Event {
    Built,
    Collected,
    Recorded(Job),
    Forwarded(Job),
    Ran(Job),
    Over(Job),
}

struct Activity {
    left: f64,
    cores: f64,
    /// The GPU whose shader units it takes, if it does.
    units: GpuMask,
    then: Event,
}

/// When each frame came and went, and who waited in it.
#[derive(Default)]
pub(super) struct History {
    pub submitted: Vec<f64>,
    pub delivered: Vec<f64>,
    /// The frame, the GPU that stood idle, the GPU that it waited for, and for how long.
    pub waits: Vec<(usize, usize, usize, f64)>,
}

struct Run<'a> {
    simulator: &'a Simulator,
    frames: &'a [&'a PricedFrame],
    in_flight: usize,
    now: f64,
    activities: Vec<Activity>,
    lanes: Vec<Lane>,
    underway: Vec<Underway>,
    keepers: HashMap<&'a KeptName, Job>,
    host_is_working: bool,
    history: History,
}

pub(super) fn run(simulator: &Simulator, frames: &[&PricedFrame], in_flight: usize) -> History {
    let lane = |_| Lane { idle_since: [Some(0.0); QUEUES], ..Lane::default() };
    let mut run = Run {
        simulator,
        frames,
        in_flight,
        now: 0.0,
        activities: Vec::new(),
        lanes: simulator.gpus.iter().map(lane).collect(),
        underway: Vec::new(),
        keepers: HashMap::new(),
        host_is_working: false,
        history: History::default(),
    };
    loop {
        run.start_host();
        for gpu in 0..run.lanes.len() {
            if std::mem::take(&mut run.lanes[gpu].may_act) {
                run.start_lane(gpu);
            }
        }
        let Some(event) = run.advance() else { return run.history };
        run.handle(event);
    }
}

impl<'a> Run<'a> {
    fn batch(&self, job: Job) -> &'a PricedBatch {
        &self.frames[job.frame].batches[job.batch]
    }

    fn progress(&mut self, job: Job) -> &mut Progress {
        &mut self.underway[job.frame].batches[job.batch]
    }

    fn status(&self, job: Job) -> Status {
        self.underway[job.frame].batches[job.batch].status
    }

    fn waits(&self, job: Job) -> impl Iterator<Item = Job> {
        let recalls = self.underway[job.frame].recalls.iter();
        let recalls = recalls.filter(move |recall| recall.0 == job.batch).map(|recall| recall.1);
        self.batch(job).waits.iter().map(move |&batch| Job { batch, ..job }).chain(recalls)
    }

    fn begin(&mut self, left: f64, cores: f64, then: Event) {
        let units = match then {
            Event::Ran(job) if self.batch(job).queue.kind != QueueKind::Transfer => {
                self.batch(job).queue.gpu.into()
            }
            _ => GpuMask::NONE,
        };
        self.activities.push(Activity { left, cores, units, then });
    }

    /// Moves the clock to the end of the activity that ends first.
    fn advance(&mut self) -> Option<Event> {
        let (mut demand, mut taken, mut shared) = (0.0, GpuMask::NONE, GpuMask::NONE);
        for &Activity { cores, units, .. } in &self.activities {
            (demand, shared, taken) = (demand + cores, shared | taken & units, taken | units);
        }
        let slowdown = (demand / self.simulator.host.cores).max(1.0);
        let stretch = |activity: &Activity| {
            let on_gpu = if (activity.units & shared).is_empty() { 1.0 } else { 2.0 };
            if activity.cores > 0.0 { slowdown.max(on_gpu) } else { on_gpu }
        };
        let ends = self.activities.iter().map(|activity| activity.left * stretch(activity));
        let (first, step) = ends.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        if step > 0.0 {
            self.now += step;
            for activity in &mut self.activities {
                activity.left = (activity.left - step / stretch(activity)).max(0.0);
            }
        }
        Some(self.activities.remove(first).then)
    }

    fn start_host(&mut self) {
        if self.host_is_working {
            return;
        }
        let (next, oldest) = (self.underway.len(), self.history.delivered.len());
        if next < self.frames.len() && next - oldest < self.in_flight {
            self.begin(self.frames[next].build, 1.0, Event::Built);
        } else if self.underway.get(oldest).is_some_and(|frame| frame.unfinished == 0) {
            self.begin(self.frames[oldest].collect, 1.0, Event::Collected);
        } else {
            return;
        }
        self.host_is_working = true;
    }

    fn start_lane(&mut self, gpu: usize) {
        (0..QUEUES).for_each(|queue| self.start_queue(gpu, queue));
        if self.lanes[gpu].is_working {
            return;
        }
        let ready = (0..QUEUES).find_map(|queue| Some((queue, self.next_ready(gpu, queue)?)));
        if let Some(job) = ready.and_then(|(queue, at)| self.lanes[gpu].pending[queue].remove(at)) {
            self.begin(self.batch(job).forward, 1.0, Event::Forwarded(job));
        } else if let Some(job) = self.next_unrecorded(gpu) {
            self.begin(self.batch(job).record, 1.0, Event::Recorded(job));
        } else {
            return;
        }
        self.lanes[gpu].is_working = true;
    }

    fn next_unrecorded(&self, gpu: usize) -> Option<Job> {
        let first = |pending: &VecDeque<Job>| {
            pending
                .iter()
                .copied()
                .enumerate()
                .find(|&(_, job)| self.status(job) == Status::Waiting)
        };
        Some(self.lanes[gpu].pending.iter().filter_map(first).min_by_key(|&(at, _)| at)?.1)
    }

    /// A later frame's batch overtakes only when the queue would otherwise stand idle.
    fn next_ready(&self, gpu: usize, queue: usize) -> Option<usize> {
        let Lane { pending, running, .. } = &self.lanes[gpu];
        let (pending, is_idle) = (&pending[queue], running[queue].is_empty());
        let is_met = |wait: Job| {
            let is_own = self.batch(wait).queue.gpu == gpu;
            self.status(wait) >= if is_own { Status::Submitted } else { Status::Over }
        };
        (0..if is_idle { pending.len() } else { pending.len().min(1) }).find(|&at| {
            let job = pending[at];
            (at == 0 || pending[at - 1].frame != job.frame && !self.batch(job).in_order)
                && self.status(job) == Status::Recorded
                && self.waits(job).all(is_met)
        })
    }

    fn start_queue(&mut self, gpu: usize, queue: usize) {
        let lane = &self.lanes[gpu];
        let next = lane.running[queue].iter().find(|&&job| self.status(job) == Status::Submitted);
        let (Some(idle_since), Some(&job)) = (lane.idle_since[queue], next) else { return };
        if self.waits(job).any(|wait| self.status(wait) < Status::Ran) {
            return;
        }
        let delay = self.delay(job);
        self.progress(job).delay = delay;
        if let Some(Delay { until, gpu: other }) = delay
            && (other != gpu && until > idle_since && queue == QueueKind::Graphics as usize)
        {
            self.history.waits.push((job.frame, gpu, other, until - idle_since));
        }
        self.lanes[gpu].idle_since[queue] = None;
        self.begin(self.batch(job).run, self.simulator.gpus[gpu].cores, Event::Ran(job));
    }

    /// Looks through the GPU's own queues to the other GPU that held a batch up.
    fn delay(&self, job: Job) -> Option<Delay> {
        let own = self.batch(job).queue.gpu;
        let inputs = self.waits(job).filter_map(|wait| {
            let Progress { ended, delay, .. } = self.underway[wait.frame].batches[wait.batch];
            let gpu = self.batch(wait).queue.gpu;
            // What an earlier frame kept on this GPU was not late because of another.
            if gpu == own {
                delay.filter(|_| wait.frame == job.frame)
            } else {
                Some(Delay { until: ended, gpu })
            }
        });
        inputs.chain(self.underway[job.frame].delay).max_by(|a, b| a.until.total_cmp(&b.until))
    }

    fn handle(&mut self, event: Event) {
        let (job, status) = match event {
            Event::Built => return self.submit(),
            Event::Collected => {
                self.host_is_working = false;
                return self.history.delivered.push(self.now);
            }
            Event::Recorded(job) => (job, Status::Recorded),
            Event::Forwarded(job) => (job, Status::Submitted),
            Event::Ran(job) => (job, Status::Ran),
            Event::Over(job) => (job, Status::Over),
        };
        let (now, batch) = (self.now, self.batch(job));
        let (gpu, queue) = (batch.queue.gpu, batch.queue.kind as usize);
        let progress = self.progress(job);
        (progress.status, progress.ended) = (status, now);
        let lane = &mut self.lanes[gpu];
        lane.may_act = true;
        match status {
            Status::Waiting | Status::Recorded => lane.is_working = false,
            Status::Submitted => {
                lane.is_working = false;
                lane.running[queue].push_back(job);
            }
            Status::Ran => {
                lane.idle_since[queue] = Some(now);
                self.begin(self.simulator.gpus[gpu].latency, 0.0, Event::Over(job));
            }
            Status::Over => {
                lane.running[queue].pop_front();
                if !batch.trails {
                    let frame = &mut self.underway[job.frame];
                    (frame.unfinished, frame.last_gpu) = (frame.unfinished - 1, gpu);
                }
                batch.wakes.iter().for_each(|other| self.lanes[other].may_act = true);
            }
        }
    }

    fn submit(&mut self) {
        let frame = self.underway.len();
        let batches = &self.frames[frame].batches;
        let delay = frame.checked_sub(self.in_flight).map(|earlier| Delay {
            until: self.history.delivered[earlier],
            gpu: self.underway[earlier].last_gpu,
        });
        let keepers = &self.keepers;
        let recalls = batches.iter().enumerate().flat_map(|(index, batch)| {
            batch.recalls.iter().filter_map(move |name| Some((index, *keepers.get(name)?)))
        });
        self.underway.push(Underway {
            batches: vec![Progress::default(); batches.len()],
            unfinished: batches.iter().filter(|batch| !batch.trails).count(),
            recalls: recalls.collect(),
            delay,
            last_gpu: 0,
        });
        for (batch, PricedBatch { queue, keeps, .. }) in batches.iter().enumerate() {
            self.keepers.extend(keeps.iter().map(|name| (name, Job { frame, batch })));
            let lane = &mut self.lanes[queue.gpu];
            lane.pending[queue.kind as usize].push_back(Job { frame, batch });
            lane.may_act = true;
        }
        self.history.submitted.push(self.now);
        self.host_is_working = false;
    }
}
