//! What must hold for every entry of the table, and the checks on a user's split.

use quadriga_gpu::Rect;

use super::*;
use crate::{Eye, Plan};

const TILINGS: [Tiling; 4] = [Tiling::Bands, Tiling::Columns, Tiling::Grid, Tiling::Checker];

/// A team does not check the built-in splits as it runs, so this test does.
#[test]
fn every_built_in_split_assigns_whole_pictures_while_its_shares_move() {
    let mut random = fastrand::Rng::with_seed(11);
    for &strategy in STRATEGIES {
        for gpus in 1..=9 {
            let setup = Setup {
                participants: Participants::alike(gpus),
                samples: random.usize(1..6),
                tiling: random.choice(TILINGS).unwrap(),
                stereo: random.bool(),
                wall: [random.u32(1..4), random.u32(1..4)],
            };
            let validator = Validator::new(strategy, &setup);
            let mut assigner = strategy.start(setup);
            validator.check_needs(&*assigner).unwrap();
            for _ in 0..12 {
                let size = [random.u32(1..400), random.u32(1..300)];
                let assignment = assigner.assign(size);
                validator.check(&*assigner, &assignment, size).unwrap();
                let loads: Vec<_> = (0..gpus).map(|_| Load::of_work(0.01 + random.f64())).collect();
                assigner.learn(&assignment, &loads);
            }
        }
    }
}

#[test]
fn each_name_and_each_variant_leads_to_its_own_entry_of_the_table() {
    for &strategy in STRATEGIES {
        assert_eq!(find(strategy.name()).unwrap(), strategy);
        assert_eq!(Plan::from_strategy(strategy).strategy(), strategy);
    }
    for &split in Split::ALL {
        assert_eq!(Plan::from_strategy(find(&split.to_string()).unwrap()), Plan::new(split));
        assert_eq!(split.to_string().parse::<Split>().unwrap(), split);
    }
    let error = find("custom").unwrap_err().to_string();
    assert!(error.starts_with("no split is called custom; choose from auto, single, sort-first"));
}

#[test]
fn candidates_depend_on_the_count_the_speeds_and_the_samples() {
    let listed = |solo_times: &[f64], samples| {
        let gpus: Vec<usize> = (0..solo_times.len()).collect();
        let primaries = &[0, 1];
        let context =
            PlanningContext { gpus: &gpus, solo_times, samples, default_primary: 0, primaries };
        // A split that is added to the table later does not change what is expected here.
        let all = candidates(&[], &context)
            .into_iter()
            .filter(|&(strategy, _)| Split::of(strategy) != Split::Custom);
        all.map(|(strategy, it)| format!("{strategy} {}", it.primary))
            .collect::<Vec<_>>()
            .join(", ")
    };
    assert_eq!(listed(&[1.0, 2.0], 1), "sort-first 0, alternate 0, sort-last 0, sort-last 1");
    assert_eq!(listed(&[1.0, 40.0], 4), "sort-first 0, sort-last 0, sort-last 1");
    assert_eq!(
        listed(&[1.0; 4], 4),
        "sort-first 0, alternate 0, sort-last 0, sort-last 1, hybrid 0, subpixel 0"
    );
}

/// It claims a built-in split's name, and divides the data if it is told to.
struct Faulty {
    divides_data: bool,
}

static BY_SCREEN: Faulty = Faulty { divides_data: false };
static BY_DATA: Faulty = Faulty { divides_data: true };

impl Strategy for Faulty {
    fn name(&self) -> &'static str {
        "sort-first"
    }

    fn summary(&self) -> &'static str {
        "Breaks the rules"
    }

    fn start(&self, _setup: Setup) -> Box<dyn Assigner> {
        Box::new(Needs { routes: Vec::new(), data: 0.0..1.0 })
    }

    fn properties(&self) -> Properties {
        Properties { divides_data: self.divides_data, ..Properties::default() }
    }
}

/// An assigner that has only routes and data.
struct Needs {
    routes: Vec<Route>,
    data: std::ops::Range<f64>,
}

impl Assigner for Needs {
    fn assign(&mut self, _size: [u32; 2]) -> Assignment {
        Assignment::new(Vec::new(), Vec::new())
    }

    fn routes(&self) -> Vec<Route> {
        self.routes.clone()
    }

    fn data(&self, _gpu: usize) -> std::ops::Range<f64> {
        self.data.clone()
    }
}

#[test]
fn strategies_differ_by_identity_and_not_by_name() {
    let plan = Plan::from_strategy(&BY_SCREEN);
    assert_eq!(plan.split, Split::Custom);
    assert_eq!(plan, Plan::from_strategy(&BY_SCREEN));
    assert_ne!(plan, Plan::from_strategy(&BY_DATA));
    assert_eq!(Plan { split: Split::SortLast, ..plan }, Plan::new(Split::SortLast));
}

#[test]
fn each_kind_of_faulty_assignment_is_named() {
    let setup = Setup::new(Participants::alike(2));
    let problem = |strategy: &'static Faulty, held, regions, shares| {
        let assigner = Needs { routes: Vec::new(), data: held };
        let assignment = Assignment::new(regions, shares);
        match Validator::new(strategy, &setup).check(&assigner, &assignment, [10, 8]) {
            Err(Error::Assignment { problem, .. }) => problem,
            other => panic!("{other:?}"),
        }
    };
    let rows =
        |top, count, gpu| RegionAssignment::on_gpu(Rect::new(0, top, 10, count).into(), gpu, 1);
    let by_screen = |regions| problem(&BY_SCREEN, 0.0..1.0, regions, Vec::new());
    assert_eq!(
        by_screen(vec![rows(0, 4, 0), rows(3, 4, 1)]),
        "assigned regions that overlap at pixel (0, 3)"
    );
    assert_eq!(by_screen(vec![rows(0, 4, 0), rows(5, 3, 1)]), "left 10 pixels of 10×8 to no GPU");
    assert_eq!(by_screen(Vec::new()), "left 80 pixels of 10×8 to no GPU");
    assert_eq!(by_screen(vec![rows(1, 8, 0)]), "assigned pixels outside the picture of 10×8");
    assert_eq!(by_screen(vec![rows(0, 8, 2)]), "used GPU 2, but only GPUs [0, 1] take part");
    let with_samples = |samples| vec![RegionAssignment { samples, ..rows(0, 8, 0) }];
    assert!(by_screen(with_samples(Vec::new())).starts_with("assigned 0 samples"));
    assert!(by_screen(with_samples(vec![Vec::new()])).contains("does not cover"));
    let left_eye = RegionAssignment { eye: Some(Eye::Left), ..rows(0, 8, 0) };
    assert!(by_screen(vec![left_eye]).ends_with("not stereo"));
    for shares in [vec![f64::NAN], vec![-0.5], vec![2.0]] {
        assert!(problem(&BY_SCREEN, 0.0..1.0, vec![rows(0, 8, 0)], shares).contains("a share of"));
    }

    let cut = |end, start| {
        with_samples(vec![vec![DataShare::new(0, 0.0..end), DataShare::new(1, start..1.0)]])
    };
    assert!(by_screen(cut(0.5, 0.5)).starts_with("divided the data"));
    for (end, start) in [(0.4, 0.5), (0.6, 0.5), (f64::NAN, 0.5)] {
        assert!(problem(&BY_DATA, 0.0..1.0, cut(end, start), Vec::new()).contains("not cover"));
    }
    assert_eq!(
        problem(&BY_DATA, 0.0..0.7, cut(0.5, 0.5), Vec::new()),
        "assigned data 0.5..1.0 to GPU 1, which holds 0.0..0.7"
    );
}

#[test]
fn faulty_routes_and_data_are_named() {
    let validator = Validator::new(&BY_DATA, &Setup::new(Participants::alike(2)));
    let error =
        |routes, data| validator.check_needs(&Needs { routes, data }).unwrap_err().to_string();
    assert_eq!(
        error(vec![Route::between(0, 5)], 0.0..1.0),
        "the split \"sort-first\" used GPU 5, but only GPUs [0, 1] take part"
    );
    assert!(error(vec![Route::between(1, 1)], 0.0..1.0).ends_with("to itself"));
    assert!(error(Vec::new(), 0.0..2.0).ends_with("not within 0.0..1.0"));
}
