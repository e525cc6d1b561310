//! Follows the strings and brackets of JSON, a byte at a time.

/// Where a place in JSON is.
#[derive(Debug, Default)]
pub(super) struct Nesting {
    /// How many brackets are open.
    pub(super) depth: usize,
    pub(super) in_string: bool,
    is_escaped: bool,
}

impl Nesting {
    /// The place just after an opening bracket.
    pub(super) fn inside_one() -> Self {
        Self { depth: 1, ..Self::default() }
    }

    /// Passes a byte, and says whether it closed a bracket.
    #[inline]
    pub(super) fn pass(&mut self, byte: u8) -> bool {
        match byte {
            _ if self.is_escaped => self.is_escaped = false,
            b'"' => self.in_string = !self.in_string,
            _ if self.in_string => self.is_escaped = byte == b'\\',
            b'[' | b'{' => self.depth += 1,
            b']' | b'}' => {
                self.depth = self.depth.saturating_sub(1);
                return true;
            }
            _ => {}
        }
        false
    }

    /// The length of `json` up to and with the first bracket that leaves none open.
    pub(super) fn first_end(json: &[u8]) -> Option<usize> {
        let mut nesting = Self::default();
        json.iter().position(|&byte| nesting.pass(byte) && nesting.depth == 0).map(|at| at + 1)
    }

    /// The most brackets that are open at once.
    pub(super) fn deepest(json: &str) -> usize {
        let mut nesting = Self::default();
        let depth_after = |byte| {
            nesting.pass(byte);
            nesting.depth
        };
        json.bytes().map(depth_after).max().unwrap_or(0)
    }
}
