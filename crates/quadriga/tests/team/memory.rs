//! What a team says of a plan that does not fit. The built-in renderer's tests cover the rest.

use quadriga::gpu::Gpus;
use quadriga::graph::Graph;
use quadriga::{Duty, Error, Layer, Part, Plan, Renderer, Result, Shortfall, Team, TeamBuilder};
use quadriga_testing::{LAVAPIPE, on_devices};

use crate::Columns;
use crate::own_split::rings::Rings;

/// Its data fits no GPU.
struct Huge(Columns);

impl Renderer for Huge {
    type View = u32;

    fn memory(&self, _duty: &Duty) -> u64 {
        1 << 44
    }

    fn draw(&mut self, graph: &mut Graph, part: &Part, number: &u32) -> Result<Layer> {
        self.0.draw(graph, part, number)
    }
}

fn huge_team(gpus: &Gpus) -> TeamBuilder<Huge> {
    Team::builder(gpus, Huge(Columns::new(gpus)))
}

fn shortfall(builder: TeamBuilder<Huge>) -> Shortfall {
    match builder.build().err() {
        Some(Error::Memory(shortfall)) => *shortfall,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_shortfall_names_a_users_split() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let shortfall = shortfall(huge_team(gpus).plan(Plan::from_strategy(&Rings)));
        assert_eq!(shortfall.split_name(), "rings");
        assert!(shortfall.to_string().contains("rings does not divide the scene"), "{shortfall}");
    });
}

#[test]
fn without_the_search_for_remedies_the_cause_is_the_same() {
    on_devices(&[LAVAPIPE; 2], |gpus| {
        let with = shortfall(huge_team(gpus));
        let without = shortfall(huge_team(gpus).finds_remedies(false));
        assert_eq!(format!("{with:#}"), format!("{without:#}"));
        assert!(with.enough_bytes.is_some() && without.enough_bytes.is_none());
    });
}
