//! Steps from event to event, by the rules of the executor's submit threads.
//!
//! Whatever runs on the host's cores slows down alike when there are too few of them, and a GPU's
//! graphics and compute queues each get half of it while both have work.

use std::collections::{HashMap, VecDeque};

use quadriga_gpu::{GpuMask, QueueKind};

use super::price::{KeptName, PricedBatch, PricedFrame};
use super::{GpuRates, HostRates};

const QUEUES: usize = QueueKind::ALL.len();
/// The cores that one of the host's threads takes.
const ONE_THREAD: f64 = 1.0;
/// The cores that waiting takes.
const NO_CORES: f64 = 0.0;

#[derive(Clone, Copy)]
struct FrameBatch {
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
    Ended,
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

struct FrameInFlight {
    batches: Vec<Progress>,
    /// The batches that must end before it is delivered.
    unfinished: usize,
    recalls: Vec<Recall>,
    /// What held up the frame that made room for it.
    delay: Option<Delay>,
    last_gpu: usize,
}

/// A batch that recalls what a batch of an earlier frame keeps.
struct Recall {
    batch: usize,
    keeper: FrameBatch,
}

#[derive(Default)]
struct SubmitThread {
    pending: [VecDeque<FrameBatch>; QUEUES],
    running: [VecDeque<FrameBatch>; QUEUES],
    idle_since: [Option<f64>; QUEUES],
    is_working: bool,
    may_act: bool,
}

#[derive(Clone, Copy)]
enum Event {
    Built,
    Collected,
    Recorded(FrameBatch),
    Forwarded(FrameBatch),
    Ran(FrameBatch),
    Ended(FrameBatch),
}

/// Something that takes time.
struct Activity {
    /// The seconds that it would still take at full speed.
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
    pub stalls: Vec<Stall>,
}

/// A time for which one GPU's graphics queue stood idle because of another GPU.
pub(super) struct Stall {
    pub frame: usize,
    pub idle_gpu: usize,
    pub awaited_gpu: usize,
    pub seconds: f64,
}

struct Run<'a> {
    host: &'a HostRates,
    gpus: &'a [GpuRates],
    frames: &'a [&'a PricedFrame],
    in_flight: usize,
    now: f64,
    activities: Vec<Activity>,
    threads: Vec<SubmitThread>,
    started: Vec<FrameInFlight>,
    keepers: HashMap<&'a KeptName, FrameBatch>,
    host_is_working: bool,
    history: History,
}

pub(super) fn run(
    host: &HostRates,
    gpus: &[GpuRates],
    frames: &[&PricedFrame],
    in_flight: usize,
) -> History {
    let thread = |_| SubmitThread { idle_since: [Some(0.0); QUEUES], ..SubmitThread::default() };
    let mut run = Run {
        host,
        gpus,
        frames,
        in_flight,
        now: 0.0,
        activities: Vec::new(),
        threads: gpus.iter().map(thread).collect(),
        started: Vec::new(),
        keepers: HashMap::new(),
        host_is_working: false,
        history: History::default(),
    };
    loop {
        run.start_host();
        for gpu in 0..run.threads.len() {
            if std::mem::take(&mut run.threads[gpu].may_act) {
                run.start_thread(gpu);
            }
        }
        let Some(event) = run.advance() else { return run.history };
        run.handle(event);
    }
}

impl<'a> Run<'a> {
    fn batch(&self, job: FrameBatch) -> &'a PricedBatch {
        &self.frames[job.frame].batches[job.batch]
    }

    fn progress(&mut self, job: FrameBatch) -> &mut Progress {
        &mut self.started[job.frame].batches[job.batch]
    }

    fn status(&self, job: FrameBatch) -> Status {
        self.started[job.frame].batches[job.batch].status
    }

    fn waits(&self, job: FrameBatch) -> impl Iterator<Item = FrameBatch> {
        let recalls = self.started[job.frame].recalls.iter();
        let recalls =
            recalls.filter(move |recall| recall.batch == job.batch).map(|recall| recall.keeper);
        self.batch(job).waits.iter().map(move |&batch| FrameBatch { batch, ..job }).chain(recalls)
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
        let mut demand = 0.0;
        let mut taken = GpuMask::NONE;
        let mut shared = GpuMask::NONE;
        for &Activity { cores, units, .. } in &self.activities {
            demand += cores;
            shared = shared | taken & units;
            taken = taken | units;
        }
        let slowdown = (demand / self.host.cores).max(1.0);
        let slowdown_of = |activity: &Activity| {
            let on_gpu = if (activity.units & shared).is_empty() { 1.0 } else { 2.0 };
            if activity.cores > 0.0 { slowdown.max(on_gpu) } else { on_gpu }
        };
        let ends = self.activities.iter().map(|activity| activity.left * slowdown_of(activity));
        let (first, step) = ends.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))?;
        if step > 0.0 {
            self.now += step;
            for activity in &mut self.activities {
                activity.left = (activity.left - step / slowdown_of(activity)).max(0.0);
            }
        }
        Some(self.activities.remove(first).then)
    }

    fn start_host(&mut self) {
        if self.host_is_working {
            return;
        }
        let next = self.started.len();
        let oldest = self.history.delivered.len();
        if next < self.frames.len() && next - oldest < self.in_flight {
            self.begin(self.frames[next].build, ONE_THREAD, Event::Built);
        } else if self.started.get(oldest).is_some_and(|frame| frame.unfinished == 0) {
            self.begin(self.frames[oldest].collect, ONE_THREAD, Event::Collected);
        } else {
            return;
        }
        self.host_is_working = true;
    }

    fn start_thread(&mut self, gpu: usize) {
        (0..QUEUES).for_each(|queue| self.start_queue(gpu, queue));
        if self.threads[gpu].is_working {
            return;
        }
        let ready = (0..QUEUES).find_map(|queue| Some((queue, self.next_ready(gpu, queue)?)));
        if let Some(job) = ready.and_then(|(queue, at)| self.threads[gpu].pending[queue].remove(at))
        {
            self.begin(self.batch(job).forward, ONE_THREAD, Event::Forwarded(job));
        } else if let Some(job) = self.next_unrecorded(gpu) {
            self.begin(self.batch(job).record, ONE_THREAD, Event::Recorded(job));
        } else {
            return;
        }
        self.threads[gpu].is_working = true;
    }

    fn next_unrecorded(&self, gpu: usize) -> Option<FrameBatch> {
        let first = |pending: &VecDeque<FrameBatch>| {
            pending
                .iter()
                .copied()
                .enumerate()
                .find(|&(_, job)| self.status(job) == Status::Waiting)
        };
        Some(self.threads[gpu].pending.iter().filter_map(first).min_by_key(|&(at, _)| at)?.1)
    }

    /// A later frame's batch overtakes only when the queue would otherwise stand idle.
    fn next_ready(&self, gpu: usize, queue: usize) -> Option<usize> {
        let SubmitThread { pending, running, .. } = &self.threads[gpu];
        let pending = &pending[queue];
        let is_idle = running[queue].is_empty();
        let is_met = |wait: FrameBatch| {
            let is_own = self.batch(wait).queue.gpu == gpu;
            self.status(wait) >= if is_own { Status::Submitted } else { Status::Ended }
        };
        (0..if is_idle { pending.len() } else { pending.len().min(1) }).find(|&at| {
            let job = pending[at];
            (at == 0 || pending[at - 1].frame != job.frame && !self.batch(job).in_order)
                && self.status(job) == Status::Recorded
                && self.waits(job).all(is_met)
        })
    }

    fn start_queue(&mut self, gpu: usize, queue: usize) {
        let thread = &self.threads[gpu];
        let next = thread.running[queue].iter().find(|&&job| self.status(job) == Status::Submitted);
        let (Some(idle_since), Some(&job)) = (thread.idle_since[queue], next) else { return };
        if self.waits(job).any(|wait| self.status(wait) < Status::Ran) {
            return;
        }
        let delay = self.delay(job);
        self.progress(job).delay = delay;
        if let Some(Delay { until, gpu: other }) = delay
            && (other != gpu && until > idle_since && queue == QueueKind::Graphics as usize)
        {
            self.history.stalls.push(Stall {
                frame: job.frame,
                idle_gpu: gpu,
                awaited_gpu: other,
                seconds: until - idle_since,
            });
        }
        self.threads[gpu].idle_since[queue] = None;
        self.begin(self.batch(job).run, self.gpus[gpu].cores, Event::Ran(job));
    }

    /// Looks through the GPU's own queues to the other GPU that held a batch up.
    fn delay(&self, job: FrameBatch) -> Option<Delay> {
        let own = self.batch(job).queue.gpu;
        let inputs = self.waits(job).filter_map(|wait| {
            let Progress { ended, delay, .. } = self.started[wait.frame].batches[wait.batch];
            let gpu = self.batch(wait).queue.gpu;
            // What an earlier frame kept on this GPU was not late because of another.
            if gpu == own {
                delay.filter(|_| wait.frame == job.frame)
            } else {
                Some(Delay { until: ended, gpu })
            }
        });
        inputs.chain(self.started[job.frame].delay).max_by(|a, b| a.until.total_cmp(&b.until))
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
            Event::Ended(job) => (job, Status::Ended),
        };
        let now = self.now;
        let batch = self.batch(job);
        let gpu = batch.queue.gpu;
        let queue = batch.queue.kind as usize;
        let progress = self.progress(job);
        progress.status = status;
        progress.ended = now;
        let thread = &mut self.threads[gpu];
        thread.may_act = true;
        match status {
            Status::Waiting | Status::Recorded => thread.is_working = false,
            Status::Submitted => {
                thread.is_working = false;
                thread.running[queue].push_back(job);
            }
            Status::Ran => {
                thread.idle_since[queue] = Some(now);
                self.begin(self.gpus[gpu].latency, NO_CORES, Event::Ended(job));
            }
            Status::Ended => {
                thread.running[queue].pop_front();
                if !batch.is_background {
                    let frame = &mut self.started[job.frame];
                    frame.unfinished -= 1;
                    frame.last_gpu = gpu;
                }
                batch.wakes.iter().for_each(|other| self.threads[other].may_act = true);
            }
        }
    }

    fn submit(&mut self) {
        let frame = self.started.len();
        let batches = &self.frames[frame].batches;
        let delay = frame.checked_sub(self.in_flight).map(|earlier| Delay {
            until: self.history.delivered[earlier],
            gpu: self.started[earlier].last_gpu,
        });
        let keepers = &self.keepers;
        let recalls = batches.iter().enumerate().flat_map(|(index, batch)| {
            batch
                .recalls
                .iter()
                .filter_map(move |name| Some(Recall { batch: index, keeper: *keepers.get(name)? }))
        });
        self.started.push(FrameInFlight {
            batches: vec![Progress::default(); batches.len()],
            unfinished: batches.iter().filter(|batch| !batch.is_background).count(),
            recalls: recalls.collect(),
            delay,
            last_gpu: 0,
        });
        for (batch, PricedBatch { queue, keeps, .. }) in batches.iter().enumerate() {
            self.keepers.extend(keeps.iter().map(|name| (name, FrameBatch { frame, batch })));
            let thread = &mut self.threads[queue.gpu];
            thread.pending[queue.kind as usize].push_back(FrameBatch { frame, batch });
            thread.may_act = true;
        }
        self.history.submitted.push(self.now);
        self.host_is_working = false;
    }
}
