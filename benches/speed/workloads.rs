//! Pieces that each strain one thing. The size is about the number of rewrites, or else of notes.

type Make = fn(usize) -> String;

pub const WORKLOADS: [(&str, Make); 8] = [
    ("walk.bpgr", walk),
    ("tree.bpgr", tree),
    ("sort.bpgr", sort),
    ("rules.bpgr", rules),
    ("doubling.bpgr", doubling),
    ("tuplets.bpgr", tuplets),
    ("score.bpda", score),
    ("scene.bps", scene),
];

/// One variable, at the end of a string that keeps growing.
pub fn walk(size: usize) -> String {
    let steps = [
        (5, "Calm", "A3 Calm"),
        (2, "Calm", "E4 Wild"),
        (1, "Wild", "C5 Wild"),
        (3, "Wild", "B4 Calm"),
        (2, "Wild", "D4 Wild"),
    ];
    let rules = steps.map(|(weight, from, to)| format!("<{weight}> /steps - 1/ {from} --> {to}\n")).concat();
    format!("RND\nS --> Calm /steps = {size}/\n{rules}-----\nORD\nCalm --> lambda\nWild --> lambda\n")
}

fn repeated(count: usize, what: &str) -> String {
    format!("ORD\nS --> More /times = {count}/\n/times - 1/ More --> {what} More\n-----\nORD\nMore --> lambda\n-----\n")
}

/// Many variables at once, each rewritten at a random place.
fn tree(size: usize) -> String {
    repeated(size / 8, &"Leaf ".repeat(8)) + "RND\n<5> Leaf --> A3\n<2> Leaf --> {1, B3 C4 D4}\n<1> Leaf --> -\n"
}

/// Left sides of two symbols, which swap neighbours.
fn sort(size: usize) -> String {
    repeated((2 * size).isqrt(), "B4 D4") + "RND\nB4 D4 --> D4 B4\n"
}

/// As many left sides as rewrites, all of which match at once: in order, and then at random.
fn rules(size: usize) -> String {
    let each = |line: fn(usize) -> String| (0..size / 2).map(line).collect::<String>();
    let names = each(|n| format!(" Ask{n}"));
    let ordered = each(|n| format!("Ask{n} --> Reply{n}\n"));
    format!("ORD\nS -->{names}\n{ordered}-----\nRND\n{}", each(|n| format!("Reply{n} --> C4\n")))
}

/// Parallel substitution.
fn doubling(size: usize) -> String {
    let rounds = (0..6).map(|round| {
        format!("Up{round} --> Up{next} Down{next}\nDown{round} --> Down{next} Up{next}\n", next = round + 1)
    });
    repeated(size / 64, "Up0") + "SUB\n" + &rounds.collect::<String>() + "Up6 --> E4\nDown6 --> A3\n"
}

/// Voices with no small pulse in common.
fn tuplets(size: usize) -> String {
    let voices =
        [(3, "A2"), (5, "E3"), (7, "A3"), (11, "C4"), (17, "E4")].map(|(count, note)| format!("{note} ").repeat(count));
    repeated(size / 43, &format!("{{3, {}}}", voices.join(", ")))
}

/// Written out, as from MusicXML, so that reading it is the work.
fn score(size: usize) -> String {
    let bar = |bar: usize| {
        format!(
            "{{_tempo({}/9) _vel({}){{3, 1/2 {{5/2, A4 B4 C5 D5 E5}}, {{2, A2}} E3&}}{{1, &E3, C4}}}} ",
            8 + bar % 3,
            50 + bar % 40
        )
    };
    (0..size / 8).map(bar).collect()
}

fn scene(size: usize) -> String {
    let rule = |bar: usize| {
        format!(
            "Bar{bar} -> {{4, A3 C4(vel:{}) E4 A4, A2 {{E2 G2}}(pan:30) A2 E2 }} (filter:{})\n",
            40 + bar % 80,
            500 + bar % 900
        )
    };
    let names: String = (0..size / 9).map(|bar| format!(" Bar{bar}")).collect();
    format!("S ->{names}\n{}", (0..size / 9).map(rule).collect::<String>())
}
