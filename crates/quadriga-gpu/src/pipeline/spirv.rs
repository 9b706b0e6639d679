//! Changes to naga's SPIR-V for which it has no option.

use std::collections::HashSet;

const HEADER_WORDS: usize = 5;
/// The header's word that exceeds every id.
const ID_BOUND: usize = 3;
/// An instruction's first word holds its length above its opcode.
const WORD_COUNT_SHIFT: u32 = 16;
const OPCODE_MASK: u32 = 0xFFFF;

const OP_TYPE_ARRAY: u32 = 28;
const OP_TYPE_RUNTIME_ARRAY: u32 = 29;
const OP_TYPE_STRUCT: u32 = 30;
const OP_TYPE_POINTER: u32 = 32;
const OP_CONSTANT: u32 = 43;
const OP_VARIABLE: u32 = 59;
const OP_STORE: u32 = 62;
const OP_DECORATE: u32 = 71;
const OP_MEMBER_DECORATE: u32 = 72;

const BLOCK: u32 = 2;
const ROW_MAJOR: u32 = 4;
const COL_MAJOR: u32 = 5;
const ARRAY_STRIDE: u32 = 6;
const MATRIX_STRIDE: u32 = 7;
const BUILT_IN: u32 = 11;
const OFFSET: u32 = 35;
const POINT_SIZE: u32 = 1;

/// An opcode with its operands.
type Instruction = (u32, Vec<u32>);

/// A module as naga wrote it, taken apart.
pub(super) struct Spirv {
    header: Vec<u32>,
    instructions: Vec<Instruction>,
}

impl Spirv {
    pub fn new(words: &[u32]) -> Self {
        let (header, mut rest) = words.split_at(HEADER_WORDS.min(words.len()));
        let mut instructions = Vec::new();
        while let Some(([first, operands @ ..], later)) = rest
            .first()
            .and_then(|first| rest.split_at_checked((first >> WORD_COUNT_SHIFT) as usize))
        {
            instructions.push((first & OPCODE_MASK, operands.to_vec()));
            rest = later;
        }
        Self { header: header.to_vec(), instructions }
    }

    pub fn into_words(self) -> Vec<u32> {
        let mut words = self.header;
        for (opcode, operands) in self.instructions {
            words.push((operands.len() as u32 + 1) << WORD_COUNT_SHIFT | opcode);
            words.extend(operands);
        }
        words
    }

    /// Takes offsets and strides off the types that are in no buffer or push constant. Vulkan
    /// forbids them in workgroup memory (VUID-StandaloneSpirv-None-10684), and outside a block
    /// they mean nothing.
    pub fn strip_layouts_outside_blocks(&mut self) {
        let mut in_blocks: HashSet<u32> = (self.iter())
            .filter_map(|instruction| match instruction {
                (OP_DECORATE, &[block, BLOCK]) => Some(block),
                _ => None,
            })
            .collect();
        // A type is declared after its parts, so one walk backwards finds them all.
        for instruction in self.iter().rev() {
            match instruction {
                (OP_TYPE_ARRAY | OP_TYPE_RUNTIME_ARRAY | OP_TYPE_STRUCT, [id, parts @ ..])
                    if in_blocks.contains(id) =>
                {
                    in_blocks.extend(parts);
                }
                _ => {}
            }
        }
        self.instructions.retain(|(opcode, operands)| match (*opcode, &operands[..]) {
            (OP_DECORATE, [id, ARRAY_STRIDE, ..])
            | (OP_MEMBER_DECORATE, [id, _, OFFSET | MATRIX_STRIDE | ROW_MAJOR | COL_MAJOR, ..]) => {
                in_blocks.contains(id)
            }
            _ => true,
        });
    }

    /// Makes every write of the `PointSize` output write `pixels`. `None` if there is no such
    /// output.
    pub fn set_point_size(&mut self, pixels: f32) -> Option<()> {
        let output = self.iter().find_map(|instruction| match instruction {
            (OP_DECORATE, &[id, BUILT_IN, POINT_SIZE]) => Some(id),
            _ => None,
        })?;
        let (declared_at, pointer) =
            self.iter().enumerate().find_map(|(at, instruction)| match instruction {
                (OP_VARIABLE, &[pointer, id, ..]) if id == output => Some((at, pointer)),
                _ => None,
            })?;
        let float = self.iter().find_map(|instruction| match instruction {
            (OP_TYPE_POINTER, &[id, _, pointee]) if id == pointer => Some(pointee),
            _ => None,
        })?;
        let bound = self.header.get_mut(ID_BOUND)?;
        let size = std::mem::replace(bound, *bound + 1);
        self.instructions.insert(declared_at, (OP_CONSTANT, vec![float, size, pixels.to_bits()]));
        for (opcode, operands) in &mut self.instructions {
            match (*opcode, &mut operands[..]) {
                (OP_STORE, [target, value, ..]) if *target == output => *value = size,
                _ => {}
            }
        }
        Some(())
    }

    fn iter(&self) -> impl DoubleEndedIterator<Item = (u32, &[u32])> {
        self.instructions.iter().map(|(opcode, operands)| (*opcode, &operands[..]))
    }
}
