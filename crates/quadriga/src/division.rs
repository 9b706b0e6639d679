// TRANSITION
#![allow(unused_imports)]
pub(crate) use crate::active_plan::{ActivePlan as Division, FrameAssignment as Orders};
