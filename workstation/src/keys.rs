//! Keys that have been typed, and that the shell has not yet asked for.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

const CONTROL_C: u8 = 3;

/// Keys that wait for the shell.
#[derive(Default)]
pub struct TypeAhead(VecDeque<u8>);

impl TypeAhead {
    /// Adds keys.
    pub fn push(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }

    /// The waiting keys, up to the end of a line: Ctrl-C can still cancel those after it.
    pub fn take(&mut self) -> Option<Vec<u8>> {
        let end = self.0.iter().position(|byte| matches!(byte, b'\r' | b'\n'));
        let keys: Vec<_> = self
            .0
            .drain(..end.map_or(self.0.len(), |end| end + 1))
            .collect();
        (!keys.is_empty()).then_some(keys)
    }

    /// Whether Ctrl-C is among the keys. If so, it is dropped with all that was typed before it.
    pub fn take_interrupt(&mut self) -> bool {
        let place = self.0.iter().rposition(|&byte| byte == CONTROL_C);
        place
            .inspect(|&place| drop(self.0.drain(..=place)))
            .is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_c_cancels_the_lines_pasted_after_the_running_one() {
        let mut typed = TypeAhead::default();
        typed.push(b"cp a b\rrm a\r");
        assert_eq!(typed.take().unwrap(), b"cp a b\r");
        assert!(!typed.take_interrupt());
        typed.push(b"\x03ls");
        assert!(typed.take_interrupt());
        assert_eq!((typed.take().unwrap(), typed.take()), (b"ls".into(), None));
    }
}
