//! What the fuzz targets share: each puts its bytes in one file of a piece, which is then read, derived and rendered.

use std::sync::LazyLock;

/// Small limits keep each run short.
const CONFIG: &str = "[limits]\nrewrites = 3000\nsymbols = 3000\ncopies = 3000";

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("config.toml"), CONFIG).unwrap();
    std::fs::write(folder.path().join("-al.usual"), "*\na --> b\nc --> d\n-----\nTR\nb --> c").unwrap();
    folder
});

/// The first file is the piece.
pub fn play(files: &[(&str, &[u8])]) {
    play_to("out.mid", files);
}

pub fn play_to(output: &str, files: &[(&str, &[u8])]) {
    for (name, bytes) in files.iter() { std::fs::write(FOLDER.path().join(name), bytes).unwrap(); }
    let rendered = bpd::Piece::open(FOLDER.path().join(files[0].0)).and_then(|piece| {
        std::hint::black_box(piece.warnings().to_string());
        let notes = piece.items(1).next().unwrap()?.notes()?;
        // A glide is sampled for as long as it lasts.
        let is_short =
            notes.iter().map(|note| note.start + note.duration).reduce(f64::max).is_some_and(|end| end < 100.0);
        if is_short { piece.render(FOLDER.path().join(output), 1, 1) } else { Ok(()) }
    });
    std::hint::black_box(rendered.map_err(|report| report.to_string()).ok());
}
