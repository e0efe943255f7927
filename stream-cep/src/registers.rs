//! The words that a run carries.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An array that serde can store at any length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Registers<const N: usize>(pub [u32; N]);

impl<const N: usize> AsRef<[u32]> for Registers<N> {
    #[inline]
    fn as_ref(&self) -> &[u32] {
        &self.0
    }
}

impl<const N: usize> AsMut<[u32]> for Registers<N> {
    #[inline]
    fn as_mut(&mut self) -> &mut [u32] {
        &mut self.0
    }
}

impl<const N: usize> Serialize for Registers<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0[..].serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Registers<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let words = <[u32; N]>::try_from(Vec::deserialize(deserializer)?);
        words.map(Self).map_err(|_| D::Error::custom("these are another pattern's partial matches"))
    }
}
