//! Matches what each stage of a graphics pipeline takes with what comes before it. Drivers assume
//! this without checking.

use ash::vk;
use naga::{ScalarKind, TypeInner};

use super::entry_point::EntryPoint;
use crate::error::require;
use crate::{Format, Result};

/// A `@location` with its type.
type Varying<'a> = (u32, &'a TypeInner);

/// What an entry point takes and gives.
struct Interface<'a> {
    inputs: Vec<Varying<'a>>,
    outputs: Vec<Varying<'a>>,
}

fn interface<'a>(stage: EntryPoint<'a>) -> Result<Interface<'a>> {
    let module = &stage.shader.0.module;
    let function = &module.entry_points[stage.index()?].function;
    let located = |(ty, binding): (naga::Handle<naga::Type>, &'a Option<naga::Binding>)| {
        let members = match &module.types[ty].inner {
            TypeInner::Struct { members, .. } => &members[..],
            _ => &[],
        };
        let all = members.iter().map(|member| (member.ty, &member.binding)).chain([(ty, binding)]);
        all.filter_map(|(ty, binding)| match *binding {
            Some(naga::Binding::Location { location, .. }) => {
                Some((location, &module.types[ty].inner))
            }
            _ => None,
        })
    };
    let inputs = function.arguments.iter().map(|input| (input.ty, &input.binding));
    let outputs = function.result.iter().map(|output| (output.ty, &output.binding));
    Ok(Interface {
        inputs: inputs.flat_map(located).collect(),
        outputs: outputs.flat_map(located).collect(),
    })
}

pub(super) fn check_vertex_inputs(
    vertex: EntryPoint<'_>,
    attributes: &[vk::VertexInputAttributeDescription],
) -> Result<()> {
    let name = vertex.entry;
    let inputs = interface(vertex)?.inputs;
    let sources = |location| attributes.iter().filter(|a| a.location == location).count();
    for location in attributes.iter().map(|attribute| attribute.location) {
        require!(sources(location) == 1, "{name} is given @location({location}) more than once");
    }
    for (location, ty) in inputs {
        require!(
            sources(location) == 1,
            "{name} reads @location({location}), which no vertex buffer supplies"
        );
        require!(
            ty.scalar_kind() == Some(ScalarKind::Float),
            "{name} reads @location({location}) as integers, but vertex formats give floats"
        );
    }
    Ok(())
}

pub(super) fn check_fragment(
    vertex: EntryPoint<'_>,
    fragment: EntryPoint<'_>,
    colors: &[Format],
) -> Result<()> {
    let given = interface(vertex)?.outputs;
    let Interface { inputs, outputs } = interface(fragment)?;
    let name = fragment.entry;
    for input @ (location, _) in inputs {
        require!(
            given.contains(&input),
            "{name} reads @location({location}), which {} does not write with that type",
            vertex.entry
        );
    }
    for (location, ty) in outputs {
        if let Some(format) = colors.get(location as usize) {
            require!(
                ty.scalar_kind() == Some(format.scalar_kind()),
                "{name} writes @location({location}) with a type that {format:?} cannot hold"
            );
        }
    }
    Ok(())
}
