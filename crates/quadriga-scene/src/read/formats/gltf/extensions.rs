//! Which extensions a file may require.

use super::schema::Document;
use crate::read::cursor::quote;
use crate::read::error::ReadError;
use crate::read::model::ModelBuilder;

/// The extensions that are read, and those that cannot change a still picture.
const HONOURED: [&str; 18] = [
    "EXT_mesh_gpu_instancing",
    "EXT_meshopt_compression",
    "EXT_texture_webp",
    "KHR_animation_pointer",
    "KHR_draco_mesh_compression",
    "KHR_lights_punctual",
    "KHR_materials_emissive_strength",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_variants",
    "KHR_mesh_quantization",
    "KHR_meshopt_compression",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    "KHR_xmp",
    "KHR_xmp_json_ld",
];

/// The extensions that only refine a material, which is still recognisable without them.
const COSMETIC: [&str; 9] = [
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_dispersion",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_volume",
];

pub(super) fn check_required(
    document: &Document,
    model: &mut ModelBuilder,
) -> Result<(), ReadError> {
    for name in &document.extensions_required {
        if COSMETIC.contains(&name.as_str()) {
            model.warn(format!(
                "the required extension {name} is ignored, so materials look plainer"
            ));
        } else if !HONOURED.contains(&name.as_str()) {
            return Err(ReadError::file(format!(
                "it requires the unsupported extension {}",
                quote(name)
            )));
        }
    }
    Ok(())
}
