//! `quadriga devices`

mod check;

use std::fmt::Write;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use quadriga::gpu::{Adapter, Gpus, HostLink, Link, LinkChoice, Selection, adapters};
use serde::Serialize;
use serde_json::json;

use crate::args::GpuArgs;
use crate::console::{self, plain};

#[derive(Args)]
#[command(mut_group("GpuArgs", |group| group.requires("check")))]
pub struct Devices {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Test every link and split on the GPUs, and print a result for a bug report
    #[arg(long)]
    check: bool,
    /// How long to test for; every check runs at least once
    #[arg(long, value_name = "N", default_value_t = 60, requires = "check")]
    seconds: u16,
    #[command(flatten)]
    gpus: GpuArgs,
}

#[derive(Serialize)]
struct Device {
    index: usize,
    name: String,
    kind: String,
    driver: String,
    vulkan: String,
    memory_bytes: u64,
    budget_bytes: Option<u64>,
    largest_image: u32,
    queues: Vec<Queues>,
    group_size: usize,
    usable: bool,
    /// Why it is not usable.
    reason: Option<String>,
    links: Vec<TestedLink>,
}

#[derive(Serialize)]
struct Queues {
    kind: &'static str,
    count: u32,
    timestamps: bool,
}

#[derive(Serialize)]
struct TestedLink {
    /// A GPU's index, or `None` for host memory.
    to: Option<usize>,
    /// `shared`, `staged`, or why there is none.
    kind: String,
}

impl Devices {
    pub fn run(self) -> Result<()> {
        if self.check {
            return check::run(&self.gpus, Duration::from_secs(self.seconds.into()), self.json);
        }
        let mut devices: Vec<Device> =
            adapters()?.iter().enumerate().map(Device::describe).collect();
        test_links(&mut devices);
        if self.json {
            return console::print_json(&json!({"gpus": devices}));
        }
        let mut text = String::new();
        devices.iter().try_for_each(|device| device.write(&mut text))?;
        console::print(&text)
    }
}

/// Opens each usable GPU, and sends a test pattern from it to the host and to each other GPU.
fn test_links(devices: &mut [Device]) {
    let mut opened = Vec::new();
    for device in devices.iter_mut().filter(|device| device.usable) {
        match Gpus::open(Selection::named([device.index.to_string()])) {
            Ok(gpus) => opened.push((device.index, gpus[0].clone())),
            Err(error) => (device.usable, device.reason) = (false, Some(error.to_string())),
        }
    }
    for (index, from) in &opened {
        let others = opened.iter().filter(|(other, _)| other != index);
        let peers = others.map(|(other, to)| {
            (Some(*other), Link::open(from, to, LinkChoice::Auto).map(|link| link.kind()))
        });
        let host = (None, HostLink::open(from, LinkChoice::Auto).map(|link| link.kind()));
        for (to, kind) in [host].into_iter().chain(peers) {
            let kind = kind.map_or_else(|error| error.to_string(), |kind| kind.to_string());
            devices[*index].links.push(TestedLink { to, kind });
        }
    }
}

impl Device {
    fn describe((index, adapter): (usize, &Adapter)) -> Self {
        let queues = adapter.queue_families.iter().map(|family| Queues {
            kind: family.kind.map_or("other", |kind| kind.name()),
            count: family.count,
            timestamps: family.timestamp_bits > 0,
        });
        Self {
            index,
            name: adapter.name.clone(),
            kind: format!("{:?}", adapter.kind).to_lowercase(),
            driver: adapter.driver.clone(),
            vulkan: adapter.vulkan_version.map(|part| part.to_string()).join("."),
            memory_bytes: adapter.memory_bytes,
            budget_bytes: adapter.budget_bytes,
            largest_image: adapter.limits.image_side,
            queues: queues.collect(),
            group_size: adapter.group_size,
            usable: adapter.unusable.is_none(),
            reason: adapter.unusable.clone(),
            links: Vec::new(),
        }
    }

    fn write(&self, to: &mut String) -> std::fmt::Result {
        writeln!(to, "{}  {} [{}]", self.index, plain(&self.name), self.kind)?;
        writeln!(to, "   Driver  {}, Vulkan {}", plain(&self.driver), self.vulkan)?;
        if let Some(reason) = &self.reason {
            return writeln!(to, "   Cannot be used: {}\n", plain(reason));
        }
        let budget =
            self.budget_bytes.map(|bytes| format!(", {} available", console::bytes(bytes)));
        let memory = console::bytes(self.memory_bytes);
        let side = self.largest_image;
        writeln!(
            to,
            "   Memory  {memory}{}; images up to {side}×{side}",
            budget.unwrap_or_default()
        )?;
        let queues: Vec<_> =
            self.queues.iter().map(|q| format!("{} {}", q.count, q.kind)).collect();
        writeln!(to, "   Queues  {}", queues.join(", "))?;
        match self.group_size {
            0 | 1 => writeln!(to, "   Group   not linked to another GPU")?,
            size => writeln!(to, "   Group   one of {size} linked GPUs")?,
        }
        let link = |link: &TestedLink| match link.to {
            None => format!("to the host {}", link.kind),
            Some(index) => format!("to GPU {index} {}", link.kind),
        };
        writeln!(to, "   Links   {}\n", self.links.iter().map(link).collect::<Vec<_>>().join(", "))
    }
}
