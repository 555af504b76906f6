use super::*;
use crate::testing;

/// Each lane's tree as text: a node is its label and its odds, with what lies under it in brackets.
fn drawn(name: &str, text: &str) -> String {
    let score = testing::score(name, text);
    let tree = Tree::of(&score);
    let lanes =
        tree.lanes.iter().enumerate().map(|(lane, name)| format!("{name}: {}", under(None, lane, &tree, &score)));
    lanes.collect::<Vec<_>>().join("; ")
}

fn under(parent: Option<usize>, lane: usize, tree: &Tree, score: &Score) -> String {
    let mut parts = Vec::new();
    for (index, node) in tree.nodes.iter().enumerate().filter(|(_, node)| node.parent == parent && node.lane == lane) {
        let Description { kind, label, odds, family, .. } = node.cause.describe(score);
        let family = family.map(|family| format!("{kind:?}{family}")).unwrap_or_default();
        let odds = odds.map(|odds| format!("@{:.0}%", odds * 100.0)).unwrap_or_default();
        parts.push((node.time.start, format!("{label}{family}{odds}[{}]", under(Some(index), lane, tree, score))));
    }
    for (event, leaf) in score.events.iter().zip(&tree.leaves) {
        if let Some((_, note)) = event.note()
            && leaf.is_some_and(|leaf| leaf.node == parent && leaf.lane == lane)
        {
            parts.push((event.start, score.sound(note.sym).name.to_string()));
        }
    }
    parts.sort_by_key(|(start, _)| *start);
    parts.into_iter().map(|(_, part)| part).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_use_of_a_rule_is_a_node_above_its_notes() {
    assert_eq!(drawn("a.bps", "S -> A G4 A\nA -> C4 B\nB -> E4"), "S: S[A[C4 B[E4]] G4 A[C4 B[E4]]]");
}

#[test]
fn a_drawn_rule_has_the_share_that_its_weight_had_at_that_draw() {
    let tree = drawn("a.bpgr", "RND\nS --> A\n<3> A --> C4\n<1> A --> D4");
    assert!(["S: S[A@75%[C4]]", "S: S[A@25%[D4]]"].contains(&&*tree), "{tree}");
    // The first use takes a rule out, so the second has no rival.
    let tree = drawn("a.bpgr", "RND\nS --> A A\n<5-5> A --> C4\n<5-5> A --> C4");
    assert!(["S: S[A@50%[C4] A[C4]]", "S: S[A[C4] A@50%[C4]]"].contains(&&*tree), "{tree}");
}

#[test]
fn a_choice_within_a_rule_shows_its_odds() {
    let tree = drawn("a.bps", "S -> G4 {C4 | C4 | C4 | C4}");
    assert!((1..=4).any(|rank| tree == format!("S: S[G4 {rank}/4@25%[C4]]")), "{tree}");
    assert_eq!(drawn("a.bps", "S -> <C4 D4>"), "S: S[turn 1/2[C4]]");
}

#[test]
fn a_master_and_its_copies_are_of_one_family() {
    assert_eq!(
        drawn("a.bpgr", "ORD\nS --> (= A) (= G4) (: A)\nA --> C4 D4"),
        "S: S[Master0[A[C4 D4]] Master1[G4] Copy0[A[C4 D4]]]"
    );
}

#[test]
fn parts_that_sound_together_are_lanes_and_those_that_take_turns_are_not() {
    assert_eq!(drawn("a.bps", "S -> {A, B}\nA -> C4 D4\nB -> C2"), "A: S[A[C4 D4]]; B: S[B[C2]]");
    assert_eq!(drawn("a.bps", "S -> A B A\nA -> C4\nB -> C2"), "S: S[A[C4] B[C2] A[C4]]");
    assert_eq!(drawn("a.bpda", "{_chan(1) C4 D4, _chan(2) C2}"), "channel 1: C4 D4; channel 2: C2");
    assert_eq!(drawn("a.bps", "bass: A C2\nA -> D2"), "bass: bass[A[D2] C2]");
    assert_eq!(drawn("a.bps", "duet: {A, B}\nA -> C4 D4\nB -> C2"), "A: duet[A[C4 D4]]; B: duet[B[C2]]");
}

#[test]
fn a_loop_is_a_row_and_not_a_staircase() {
    let tree = drawn("a.bpgr", "ORD\nS --> X\n<6-1> X --> C4 X\nX --> D4");
    assert_eq!(tree, format!("S: S[{}X[D4]]", "X[C4] ".repeat(6)));
}

#[test]
fn a_deep_tree_is_cut_to_size_and_keeps_the_rule_of_each_note() {
    let tree = drawn("a.bpgr", "ORD\nS --> X\n<500-1> X --> C4 X C4\nX --> D4");
    let depths = tree.chars().scan(0, |depth, c| {
        *depth += i32::from(c == '[') - i32::from(c == ']');
        Some(*depth)
    });
    assert_eq!(depths.max(), Some(8));
    assert!(tree.contains("X[D4]"));
}
