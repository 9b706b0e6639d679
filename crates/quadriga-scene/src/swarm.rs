//! Instances that a simulation moves.

use std::ops::Range;

/// A flock, or particle system: bodies that the renderer's simulation places anew in every frame.
///
/// The simulation gives each a position and a rotation of its mesh's stored positions, in place of
/// its node's transform. So a body is modelled about the origin, with its nose along +Z and its
/// back up.
#[doc(alias = "boids", alias = "flock", alias = "particle system")]
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Swarm {
    /// The bodies, as indices into [`Scene::instances`](crate::Scene::instances).
    pub instances: Range<usize>,
    /// Every body stays wholly inside the ball of this radius about the world's origin.
    pub reach: f32,
    /// Every body's stored positions lie within this distance of their origin.
    pub body_radius: f32,
    /// How many times the solver runs in each step.
    pub iterations: u32,
}

impl Swarm {
    /// A swarm as given.
    pub fn new(instances: Range<usize>, reach: f32, body_radius: f32, iterations: u32) -> Self {
        Self { instances, reach, body_radius, iterations }
    }
}
