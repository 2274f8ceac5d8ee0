//! How much work a round spends on balancing. It is counted in links, so no clock affects a result.

use crate::Round;
use crate::model::Model;

/// Passes shift flow on at most one link for so many that the survey looked at, times the number of
/// the round: late rounds find few new pairs, and need the old ones well balanced.
const SURVEYED_PER_SHIFTED: usize = 128;
/// The least of that limit. So few shifts cost less than starting a survey.
const FEWEST_SHIFTED: usize = 8192;
/// Above this gap, shifts are too large for times to count as straight lines.
const JOINT_GAP: f64 = 1e-2;
/// Below this gap, each round that fails to halve it doubles the joint steps' work, so many times.
const STALLING_GAP: f64 = 1e-4;
const MOST_DOUBLINGS: usize = 6;

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// For the passes over single pairs before the joint steps, and again for those after them.
    pub passes: usize,
    /// The second joint step mends what the first found no flow for.
    pub joint_steps: Option<[usize; 2]>,
}

impl Effort {
    /// That of the round after these.
    pub fn after(history: &[Round], model: &Model) -> Self {
        let surveyed = model.origins.len() * model.links.count();
        let budget = history.len().min(64) * (surveyed / SURVEYED_PER_SHIFTED).max(FEWEST_SHIFTED);
        if history.last().is_none_or(|round| round.gap >= JOINT_GAP) {
            return Self { passes: budget, joint_steps: None };
        }
        let (mut best, mut stalls) = (1.0, 0);
        for round in history {
            stalls += usize::from(round.gap < STALLING_GAP && round.gap > best / 2.0);
            best = round.gap.min(best);
        }
        // A joint step takes about a tenth as long for a link.
        let joint = (10 * budget) << stalls.min(MOST_DOUBLINGS);
        Self { passes: budget / 5, joint_steps: Some([joint, joint / 4]) }
    }
}
