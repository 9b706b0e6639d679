//! A user's split is predicted from its strategy alone.

use super::*;
use crate::split::{Assigner, Candidate, PlanningContext, Properties, Setup, Strategy};

/// A built-in split under another name, which proposes itself with this primary.
struct Renamed {
    split: Split,
    primary: usize,
}

impl Strategy for Renamed {
    fn name(&self) -> &'static str {
        "renamed"
    }

    fn summary(&self) -> &'static str {
        "A built-in split under another name"
    }

    fn start(&self, setup: Setup) -> Box<dyn Assigner> {
        Plan::new(self.split).strategy().start(setup)
    }

    fn properties(&self) -> Properties {
        Plan::new(self.split).properties()
    }

    fn candidates(&self, _context: &PlanningContext<'_>) -> Vec<Candidate> {
        vec![Candidate::new(self.primary)]
    }
}

fn unequal_pair() -> Planner {
    planner(&[1.0, 0.4], |_, work| {
        work.repeated_by_screen = 0.2;
        work.repeated_by_data = 0.1;
        work.shading = Cost::Scaled(0.02);
    })
}

#[test]
fn a_users_split_is_predicted_like_the_built_in_one_that_it_equals() {
    let planner = unequal_pair();
    for split in [Split::Single, Split::SortFirst, Split::SortLast, Split::Alternate] {
        let strategy = Box::leak(Box::new(Renamed { split, primary: 0 }));
        let own = planner.predict(&Plan::from_strategy(strategy)).unwrap();
        let built_in = planner.predict(&Plan::new(split)).unwrap();
        assert_eq!(own.plan.split, Split::Custom);
        assert_eq!(own.frame_time, built_in.frame_time, "{split}");
        assert_eq!(own.shares, built_in.shares, "{split}");
        assert_eq!(own.reason, built_in.reason, "{split}");
    }
}

#[test]
fn a_users_split_is_ranked_once_it_is_considered() {
    static OWN: Renamed = Renamed { split: Split::SortLast, primary: 1 };
    let primaries_of_own = |planner: &Planner| {
        let ranking = planner.rank(&Plan::default(), Goal::Throughput).unwrap();
        let own = ranking.iter().filter(|prediction| prediction.plan.split == Split::Custom);
        own.map(|prediction| prediction.plan.primary_gpu()).collect::<Vec<_>>()
    };
    assert!(primaries_of_own(&unequal_pair()).is_empty());
    assert_eq!(primaries_of_own(&unequal_pair().consider(&OWN).consider(&OWN)), [1]);
}

#[test]
fn a_candidate_whose_primary_is_not_among_the_gpus_is_refused() {
    static FAULTY: Renamed = Renamed { split: Split::SortLast, primary: 5 };
    let ranking = unequal_pair().consider(&FAULTY).rank(&Plan::default(), Goal::Throughput);
    assert!(ranking.unwrap_err().to_string().contains("GPU 5"));
}
