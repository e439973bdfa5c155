//! Seeded random tables, in random dialects and with random damage.

use super::*;
use crate::math::Rng;

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.below(choices.len())]
}

/// A table for `Single`, and each row's label and value.
fn random_table(rng: &mut Rng) -> (Vec<u8>, Vec<(String, f64)>) {
    let letters = ['a', 'é', '語', '😀', '"', ',', ';', '\t', '\n', ' ', '\\', '{', '#'];
    let rows: Vec<_> = (0..1 + rng.below(8))
        .map(|_| {
            let label: String = (0..rng.below(8)).map(|_| pick(rng, &letters)).collect();
            (format!("<{label}>"), rng.normal() * 10_f64.powf(30.0 * rng.normal()))
        })
        .collect();
    let separator = pick(rng, &[",", ";", "\t", "|", " , ", "; "]);
    let mark = if separator.contains(';') { pick(rng, &[".", ","]) } else { "." };
    let objects = || rows.iter().map(|(label, y)| serde_json::json!({ "label": label, "y": y }));
    let text = match rng.below(5) {
        0 => objects().map(|object| format!("{object}\n")).collect(),
        1 => format!("{:#}", serde_json::Value::from_iter(objects())),
        _ => {
            let mut text = format!("{}label{separator}Y\n", pick(rng, &["", "Title\n\n"]));
            for (label, y) in &rows {
                let number = if rng.below(2) == 0 { format!("{y}") } else { format!("{y:E}") };
                let (label, number) = (label.replace('"', "\"\""), number.replace('.', mark));
                text += &format!("\"{label}\"{separator}{number}\n{}", pick(rng, &["", "", " \n"]));
            }
            text
        }
    };
    let text = text.replace('\n', pick(rng, &["\n", "\r\n", "\r"]));
    let marked = format!("\u{feff}{text}");
    let bytes = match rng.below(4) {
        0 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        1 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        2 => marked.into_bytes(),
        _ => text.into_bytes(),
    };
    (bytes, rows)
}

#[test]
fn any_dialect_reads_back_exactly_however_it_arrives() {
    let (program, mut rng) = (Single::program(), Rng::new(1));
    for _ in 0..2000 {
        let (bytes, expected) = random_table(&mut rng);
        let input = stream(&bytes, pick(&mut rng, &[1, 3, 17, 4096]));
        let shown = String::from_utf8_lossy(&bytes);
        let rows = rows(&program, input, needs(&program))
            .unwrap_or_else(|error| panic!("{error}\n{shown}"));
        let found: Vec<_> = (rows.iter())
            .map(|row| (row.cells[0].as_str().to_owned(), row.record.get::<f64>(1)))
            .collect();
        assert_eq!(found, expected, "{shown}");
    }
}

#[test]
fn damage_to_one_line_spares_the_others() {
    let mut rng = Rng::new(2);
    for _ in 0..2000 {
        let is_json = rng.below(2) == 0;
        let line =
            |y| if is_json { format!("{{\"id\": \"r\", \"y\": {y}}}") } else { format!("r,{y}") };
        let mut lines: Vec<_> = (0..6).map(|y| line(y).into_bytes()).collect();
        let victim = 1 + rng.below(5);
        for _ in 0..1 + rng.below(4) {
            let at = rng.below(lines[victim].len() + 1);
            lines[victim].insert(at, pick(&mut rng, b"\"\",;[]{}\\ x\0\xff"));
        }
        let bytes = [if is_json { &b""[..] } else { b"id,y\n" }, &lines.join(&b'\n')].concat();
        let found = read::<Single>(&bytes);
        for y in (0..6).filter(|&y| y != victim) {
            let shown = String::from_utf8_lossy(&bytes);
            assert!(found.contains(&format!("y=[{y}.0]")), "{found:?}\n{shown}");
        }
    }
}

#[test]
fn any_bytes_give_rows_or_an_error_with_a_cause() {
    let samples = [
        "id,n,theta,t[0],t[1],y[0],y[1]\na,2,1,1,2,3,4\nb,,1,\"1\",,3,\n",
        "id,theta,t,y\na,1,\"[1,2]\",\"[3,4]\"\na,1,2,3\n",
        "[{\"id\": 1, \"theta\": 1, \"t\": [1, 2], \"y\": [3, null]},\n{\"t\": [], \"y\": []}]",
    ];
    let mut rng = Rng::new(3);
    let mut answered = 0;
    for _ in 0..5000 {
        let mut bytes = pick(&mut rng, &samples).as_bytes().to_vec();
        for _ in 0..rng.below(5) {
            let at = rng.below(bytes.len());
            match rng.below(3) {
                0 => drop(bytes.remove(at)),
                1 => bytes[at] = rng.below(256) as u8,
                _ => bytes.insert(at, pick(&mut rng, b"\"[]{},\n\r09-e.")),
            }
        }
        let group_by = (rng.below(2) == 0).then(|| "id".to_owned());
        let found = read_with::<Series>(&bytes, |needs| needs.group_by = group_by.clone());
        assert!(found.iter().all(|row| row.len() > "fatal: ".len()), "{found:?}");
        answered += found.iter().filter(|row| row.starts_with("n=")).count();
    }
    assert!(answered > 1000, "only {answered} rows got past the header");
}
