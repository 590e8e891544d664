//! Part of finufo.
#![no_std]
