//! The order in which one thread puts, takes and looks, and by which of its ways.

use super::{
    draw::{Draw, below},
    plan::Plan,
};
use crate::method::{Effect, Role};

/// How often each effect is drawn, relative to the others.
type Weights = [u32; Effect::ALL.len()];

/// In a lopsided round, a thread draws its own effect this many times as often.
const LOPSIDED: u32 = 6;

/// What the mixes of one round have in common: steady traffic or bursts, more puts or more takes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct RoundMix {
    weights: Weights,
    /// Threads in even places mostly put, and the others mostly take.
    lopsided: bool,
    /// The longest run of one effect.
    burst: u32,
    /// How many puts each thread starts with.
    prefill: u32,
    left_out: LeftOut,
}

/// The ways that a round does not call, with a bit for each. A race between two ways is likelier if
/// no others are called.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LeftOut(u64);

impl LeftOut {
    /// None in half of the rounds, and a random half in the others.
    pub(crate) fn draw(draw: &mut Draw) -> Self {
        Self(draw.pick(&[0, u64::MAX]) & draw.bits())
    }

    /// The rest of `ways`, or all of them if none would remain.
    pub(crate) fn rest_of(self, ways: u64) -> u64 {
        if ways & !self.0 == 0 { ways } else { ways & !self.0 }
    }
}

impl RoundMix {
    /// `look_weights` are the choices for the weight of looks, where puts and takes have 8 together.
    pub(crate) fn draw(draw: &mut Draw, plan: &Plan, look_weights: &[u32]) -> Self {
        let (put, take) = draw.pick(&[(4, 4), (4, 4), (5, 3), (3, 5)]);
        let (look, other) = (draw.pick(look_weights), draw.pick(&[2, 1, 1, 8]));
        let longest = (plan.ops as u32 / 8).max(1);
        Self {
            weights: [4 * put, 4 * take, 4 * look, other],
            lopsided: draw.pick(&[false, false, false, true]),
            burst: draw.pick(&[1, 1, 1, 3, 8, 64]).min(longest),
            prefill: draw.pick(&[0, 0, 0, 4, 64]).min(longest),
            left_out: LeftOut::draw(draw),
        }
    }

    /// The same, with `effect` drawn `factor` times as often.
    pub(crate) fn favouring(mut self, effect: Effect, factor: u32) -> Self {
        self.weights[effect as usize] *= factor;
        self
    }

    /// The mix of a thread with `role`, in this `place` among those that take part.
    pub(crate) fn mix(&self, role: &Role, place: usize) -> Mix {
        let own = if place.is_multiple_of(2) { Effect::Put } else { Effect::Take };
        let Self { weights, .. } = self.favouring(own, if self.lopsided { LOPSIDED } else { 1 });
        let ways = Effect::ALL.map(|effect| self.left_out.rest_of(role.ways_with(effect)));
        let mut total = 0;
        let bounds = std::array::from_fn(|effect| {
            total += weights[effect] * u32::from(ways[effect] != 0);
            total
        });
        let left_in_burst = self.prefill * u32::from(role.has(Effect::Put));
        Mix { bounds, ways, burst: self.burst, effect: Effect::Put, left_in_burst }
    }
}

/// Draws one thread's effects, in bursts.
#[derive(Debug)]
pub(crate) struct Mix {
    /// The cumulative weights of the effects.
    bounds: Weights,
    /// For each effect, a bit for each way that has it.
    ways: [u64; Effect::ALL.len()],
    burst: u32,
    effect: Effect,
    left_in_burst: u32,
}

impl Mix {
    /// The next effect, which the role has.
    #[inline]
    pub(crate) fn effect(&mut self, random_bits: u32) -> Effect {
        if self.left_in_burst == 0 {
            let [put, take, look, total] = self.bounds;
            let point = ((random_bits & 0xFFFF) * total) >> 16;
            // Counted, since a branch on a random number is mispredicted.
            let passed = [put, take, look].map(|bound| usize::from(point >= bound));
            self.effect = Effect::ALL[passed.iter().sum::<usize>()];
            self.left_in_burst = 1 + (((random_bits >> 16) * self.burst) >> 16);
        }
        self.left_in_burst -= 1;
        self.effect
    }

    /// Ends the present burst, and makes `effect` the next if the role has it.
    pub(crate) fn switch_to(&mut self, effect: Effect) {
        if self.has(effect) {
            (self.effect, self.left_in_burst) = (effect, 1);
        }
    }

    #[inline]
    pub(crate) fn has(&self, effect: Effect) -> bool {
        self.ways[effect as usize] != 0
    }

    /// One of the ways with `effect`, which the role must have.
    #[inline]
    pub(crate) fn way(&self, effect: Effect, random_bits: u32) -> usize {
        one_of(self.ways[effect as usize], random_bits)
    }
}

/// One of `ways`, which has a bit for each, and at least one.
#[inline]
pub(crate) fn one_of(mut ways: u64, random_bits: u32) -> usize {
    if ways & ways.wrapping_sub(1) != 0 {
        for _ in 0..below(random_bits, ways.count_ones().into()) {
            ways &= ways - 1;
        }
    }
    ways.trailing_zeros() as usize
}
