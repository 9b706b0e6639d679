//! The tables of a rig file, as `docs/planner.md` describes them.

use serde::Deserialize;
use toml::Spanned;

use super::values::{Amount, Fraction, Positive, Several, Whole};

/// Milliseconds on a GPU of speed 1, or on each GPU.
pub type Times = Option<Spanned<Several<Amount>>>;

#[derive(Deserialize)]
pub struct Header {
    pub version: Option<Spanned<Whole<1, { u32::MAX }>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    #[serde(rename = "version")]
    _version: u32,
    pub name: Option<String>,
    pub frames_in_flight: Option<Whole<1, 64>>,
    #[serde(default)]
    pub host: Host,
    #[serde(default)]
    pub gpu: Vec<Spanned<Gpu>>,
    pub workload: Option<Several<Workload>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Host {
    pub cores: Option<Whole<1, 65536>>,
    pub copy_gb_per_s: Option<Positive>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[gpu]] table")]
pub struct Gpu {
    pub name: Option<String>,
    pub count: Option<Spanned<Whole<1, 32>>>,
    pub speed: Option<Positive>,
    pub geometry_speed: Option<Positive>,
    pub pixel_speed: Option<Positive>,
    pub compute_speed: Option<Positive>,
    pub memory_gib: Option<Positive>,
    pub memory_gb_per_s: Option<Positive>,
    pub bus_gb_per_s: Option<Positive>,
    pub link: Option<Link>,
    pub queues: Option<Vec<Queue>>,
    pub latency_ms: Option<Amount>,
    pub cores: Option<Amount>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Link {
    Shared,
    Staged,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Queue {
    Graphics,
    Compute,
    Transfer,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[workload]] table")]
pub struct Workload {
    pub name: Option<String>,
    pub width: Whole<1, 65536>,
    pub height: Whole<1, 65536>,
    pub geometry_ms: Times,
    pub fill_ms: Times,
    pub shading_ms: Times,
    pub fixed_ms: Times,
    pub repeated_by_screen: Option<Fraction>,
    pub repeated_by_data: Option<Fraction>,
    pub covered: Option<Fraction>,
    pub layer_bytes: Option<Spanned<Whole<4, 16>>>,
    pub build_ms: Option<Amount>,
    pub record_ms: Option<Amount>,
    pub data_gib: Option<Amount>,
    pub shown_on: Option<Spanned<Whole<0, 31>>>,
    pub shadows: Option<Shadows>,
    pub post: Option<Post>,
    pub compute: Option<Compute>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Shadows {
    pub lights: Whole<1, 256>,
    pub map_ms: Times,
    pub mask_ms: Times,
    pub mask_bits: Option<Whole<1, 32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Post {
    pub ms: Times,
    pub input_bytes: Option<Whole<1, 256>>,
    pub reach: Option<Whole<0, 65536>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table")]
pub struct Compute {
    pub ms: Times,
    pub output_bytes: Option<Whole<0, { u32::MAX }>>,
}
