//! The table of effects. The chain of passes, the command line and the viewer are all made from it.
//!
//! To add an effect, write a file like `outline.rs`, which holds its passes and its shader. Then
//! give it a field in [`Effects`] and a row in `TABLE`.

mod bloom;
mod depth_of_field;
mod fxaa;
mod outline;

use std::fmt;

use super::chain::{Chain, ChainImage};
use super::settings::PostSettings;
use super::tone_map::{self, HdrImages};

/// The post-processing effects that are switched on. None is, by default.
#[doc(alias = "post-processing")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// Makes what is brighter than white glow.
    pub bloom: bool,
    /// Blurs what lies before or behind the focal plane.
    pub depth_of_field: bool,
    /// Smooths jagged edges.
    pub fxaa: bool,
    /// Draws dark lines along silhouettes and creases.
    pub outline: bool,
}

/// The effects on each side of tone mapping run in this order.
const TABLE: &[Effect] = &[
    Effect {
        name: "dof",
        label: "Depth of field",
        summary: "Depth of field about the focal point",
        switch: |effects| &mut effects.depth_of_field,
        passes: Passes::BeforeToneMapping(depth_of_field::add),
    },
    Effect {
        name: "bloom",
        label: "Bloom",
        summary: "What is brighter than white glows",
        switch: |effects| &mut effects.bloom,
        passes: Passes::BeforeToneMapping(bloom::add),
    },
    Effect {
        name: "outline",
        label: "Outline",
        summary: "Dark lines along silhouettes and creases",
        switch: |effects| &mut effects.outline,
        passes: Passes::AfterToneMapping(outline::add),
    },
    Effect {
        name: "fxaa",
        label: "FXAA",
        summary: "Smoother edges",
        switch: |effects| &mut effects.fxaa,
        passes: Passes::AfterToneMapping(fxaa::add),
    },
];

/// One post-processing effect, for programs that list the effects or choose them by name.
///
/// ```
/// use quadriga_render::{Effect, Effects};
///
/// let mut effects = Effects::default();
/// effects.set(Effect::named("dof").unwrap(), true);
/// assert!(effects.depth_of_field);
/// assert_eq!(Effect::all().into_iter().filter(|&effect| effects.has(effect)).count(), 1);
/// ```
#[derive(Clone, Copy)]
pub struct Effect {
    name: &'static str,
    label: &'static str,
    summary: &'static str,
    switch: fn(&mut Effects) -> &mut bool,
    passes: Passes,
}

/// The function that appends an effect's steps to the chain.
#[derive(Clone, Copy)]
enum Passes {
    /// It works on linear HDR light.
    BeforeToneMapping(fn(&mut Chain, &PostSettings, &mut HdrImages)),
    /// It takes the finished sRGB picture, and returns a new one.
    AfterToneMapping(fn(&mut Chain, &PostSettings, ChainImage) -> ChainImage),
}

impl Effect {
    /// Every effect, sorted by name.
    pub fn all() -> Vec<Self> {
        let mut all = TABLE.to_vec();
        all.sort_by_key(|effect| effect.name);
        all
    }

    /// The effect that has this [name](Self::name), in upper or lower case.
    pub fn named(name: &str) -> Option<Self> {
        TABLE.iter().copied().find(|effect| effect.name.eq_ignore_ascii_case(name))
    }

    /// Its name on a command line, such as `dof`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// Its name in a user interface, such as `Depth of field`.
    pub fn label(self) -> &'static str {
        self.label
    }

    /// One line that says what it does.
    pub fn summary(self) -> &'static str {
        self.summary
    }
}

impl PartialEq for Effect {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Effect {}

impl fmt::Debug for Effect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Effect").field(&self.name).finish()
    }
}

impl Effects {
    /// Whether an effect is on.
    pub fn has(mut self, effect: Effect) -> bool {
        *(effect.switch)(&mut self)
    }

    /// Switches an effect on or off.
    pub fn set(&mut self, effect: Effect, is_on: bool) {
        *(effect.switch)(self) = is_on;
    }

    pub(crate) fn any(self) -> bool {
        self != Self::default()
    }

    /// Whether the colour must come as linear half floats, with coverage for alpha and no
    /// background. Otherwise it comes finished, in sRGB.
    pub(crate) fn need_hdr(self) -> bool {
        self.passes().any(|passes| matches!(passes, Passes::BeforeToneMapping(_)))
    }

    /// How many pixels away, across or down, an input can affect an output.
    pub(crate) fn reach(self, settings: &PostSettings) -> u32 {
        self.chain(settings).reach()
    }

    /// The steps of the effects that are on.
    pub(super) fn chain(self, settings: &PostSettings) -> Chain {
        let mut chain = Chain::default();
        let mut color = ChainImage::COLOR;
        if self.need_hdr() {
            let mut hdr = HdrImages { color, blur: None, glow: None };
            for passes in self.passes() {
                if let Passes::BeforeToneMapping(add) = passes {
                    add(&mut chain, settings, &mut hdr);
                }
            }
            color = tone_map::add(&mut chain, settings, hdr);
        }
        for passes in self.passes() {
            if let Passes::AfterToneMapping(add) = passes {
                color = add(&mut chain, settings, color);
            }
        }
        chain
    }

    fn passes(self) -> impl Iterator<Item = Passes> {
        TABLE.iter().filter(move |&&effect| self.has(effect)).map(|effect| effect.passes)
    }
}
