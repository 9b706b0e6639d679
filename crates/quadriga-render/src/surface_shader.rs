//! A user's own surface function.

use std::collections::HashSet;

use quadriga::Result;
use quadriga::gpu::{self, Shader};

const INTERFACE: &str = include_str!("shaders/material.wgsl");
const SIGNATURE: &str = "fn surface(given: Surface, at: Point) -> Surface";

/// A custom material shader: WGSL that decides how every surface looks, in the forward and the
/// deferred pipeline alike.
///
/// It defines `fn surface(given: Surface, at: Point) -> Surface`, and whatever else it needs.
/// `given` is the surface as the scene describes it. Directions and positions are in the scene's
/// coordinates. The function may `discard`.
///
#[doc = concat!("```wgsl\n", include_str!("shaders/material.wgsl"), "```")]
#[doc(alias = "material shader", alias = "custom material")]
#[derive(Clone, Debug)]
pub struct SurfaceShader {
    name: String,
    source: String,
}

impl SurfaceShader {
    /// Checks `source`. Errors call it `name`, and show the line.
    pub fn new(name: &str, source: &str) -> Result<Self> {
        let source = source.trim_start_matches('\u{feff}');
        let braces = |brace| {
            source.lines().map(|line| without_comment(line).matches(brace).count()).sum::<usize>()
        };
        // An open block would otherwise be blamed on what follows the user's last line.
        let following = if braces('{') > braces('}') { "" } else { INTERFACE };
        Shader::wgsl(name, &[source.trim_end(), following].join("\n"))?;
        let refuse =
            |message: String| Err(gpu::Error::Shader { name: name.into(), message }.into());
        let call = "fn quadriga_call(a: Surface, b: Point) -> Surface { return surface(a, b); }";
        if Shader::wgsl(name, &[source, INTERFACE, call].join("\n")).is_err() {
            return refuse(format!("it must define `{SIGNATURE}`"));
        }
        for (line, code) in (1..).zip(source.lines().map(without_comment)) {
            if ["@group", "<immediate>", "override "].iter().any(|input| code.contains(input)) {
                return refuse(format!(
                    "line {line}: a material has no inputs but `given` and `at`"
                ));
            }
        }
        Ok(Self { name: name.into(), source: source.into() })
    }

    fn mentions(&self, word: &str) -> bool {
        self.source.lines().flat_map(|line| words(without_comment(line))).any(|found| found == word)
    }

    pub(crate) fn may_move(&self) -> bool {
        self.mentions("time")
    }

    pub(crate) fn may_discard(&self) -> bool {
        self.mentions("discard")
    }
}

fn without_comment(line: &str) -> &str {
    line.split_once("//").map_or(line, |(code, _)| code)
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter| !is_in_word(letter)).filter(|word| !word.is_empty())
}

/// Compiles the renderer's `own` source with a material, or with one that changes nothing.
pub(crate) fn link(material: Option<&SurfaceShader>, own: &str) -> Result<Shader> {
    Ok(match material {
        // The material comes first, so that its lines keep their numbers.
        Some(SurfaceShader { name, source }) => {
            Shader::wgsl(name, &[source, INTERFACE, &with_prefixed_names(own)].join("\n"))?
        }
        None => {
            let unchanged = format!("{SIGNATURE} {{ return given; }}");
            Shader::wgsl("surface", &[own, INTERFACE, &unchanged].join("\n"))?
        }
    })
}

/// Prefixes the names that `own` declares, so that a material is free to use them. Entry points
/// and overrides keep theirs, by which pipelines know them, so a new or changed name of those can
/// clash with a user's material.
fn with_prefixed_names(own: &str) -> String {
    let lines: Vec<&str> = own.lines().collect();
    let declared = lines.iter().enumerate().filter_map(|(index, line)| {
        let is_entry = index > 0 && ["@vertex", "@fragment"].contains(&lines[index - 1]);
        match line.split_once(' ')?.0 {
            "fn" | "struct" | "const" if !is_entry => words(line).nth(1),
            first if first.starts_with("@group") || first.starts_with("var") => {
                words(line.split_once(':')?.0).last()
            }
            _ => None,
        }
    });
    let declared: HashSet<&str> = declared.collect();
    let mut renamed = String::with_capacity(2 * own.len());
    for token in own.split_inclusive(|letter| !is_in_word(letter)) {
        if declared.contains(token.trim_end_matches(|letter| !is_in_word(letter))) {
            renamed.push_str("quadriga_");
        }
        renamed.push_str(token);
    }
    renamed
}
