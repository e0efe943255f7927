//! Draws the automaton as a Mermaid state diagram.

use syn::ext::IdentExt;

use super::plan::{Bound, Edge, Guard, Plan, Target};
use super::syntax::{Link, Pattern};

pub(super) fn diagram(pattern: &Pattern, plan: &Plan) -> String {
    let mut lines = vec!["stateDiagram-v2".to_owned()];
    // Numbered, since a stage's name may be one of Mermaid's keywords.
    lines.extend(pattern.accepting().map(|(id, stage)| format!("s{id}: {}", stage.name.unraw())));
    lines.extend(plan.start.iter().map(|edge| arrow(pattern, None, edge)));
    for state in &plan.states {
        lines.extend(state.edges.iter().map(|edge| arrow(pattern, Some(state.stage), edge)));
    }
    lines.join("\n    ") + "\n"
}

fn arrow(pattern: &Pattern, from: Option<usize>, edge: &Edge) -> String {
    let name = |stage: usize| pattern.stages[stage].name.unraw();
    let node = |stage: Option<usize>| stage.map_or("[*]".to_owned(), |stage| format!("s{stage}"));
    let mut labels = Vec::new();
    match edge.target {
        Target::Stage { .. } if from.is_none() => {}
        Target::Stage { link: Link::Next, grows: true, .. } => labels.push("consecutive".into()),
        Target::Stage { link: Link::FollowedByAny, grows: true, .. } => {
            labels.push("combinations".into());
        }
        Target::Stage { link, .. } => labels.push(link.word().into()),
        Target::EndAtDeadline => labels.push("when time runs out".into()),
        Target::End | Target::EndAfterNext => {}
    }
    labels.extend(edge.way.bounds.iter().map(|bound| match bound {
        Bound::AtLeast(_, min) => format!("after {min} times"),
        Bound::Below(_, max) => format!("up to {max} times"),
    }));
    labels.extend(edge.way.guards.iter().map(|guard| match *guard {
        Guard::NotNext(stage) => format!("not_next {}", name(stage)),
        Guard::NotFollowedBy(stage) => format!("not_followed_by {}", name(stage)),
        Guard::Greedy(stage) | Guard::GreedyRound(stage) => format!("greedy {}", name(stage)),
    }));
    let separator = if labels.is_empty() { "" } else { ": " };
    format!("{} --> {}{separator}{}", node(from), node(edge.stage()), labels.join(", "))
}
