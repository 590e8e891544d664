//! Helpers for the tests that boot the firmware.
