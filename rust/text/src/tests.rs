use super::*;

const COMMAS: Syntax = Syntax { delimiter: Some(','), comment: None, closing: None };
const TNTP: Syntax = Syntax { delimiter: None, comment: Some(b'~'), closing: Some(b';') };

/// Each row of two fields as `line:first|second`, and each odd row as `line?`.
fn rows_in_chunks(text: &str, syntax: Syntax, size: usize) -> Result<String> {
    let layout =
        Layout { skip: 1, width: 2, picks: vec![0, 1], longest_row: 40, threads: 1 + size / 1000 };
    let (mut tokenizer, mut odd) = (Tokenizer::new(syntax, layout), Vec::new());
    let characters: Vec<char> = text.chars().collect();
    for chunk in characters.chunks(size).map(Some).chain([None]) {
        match chunk {
            Some(chunk) => tokenizer.feed(&String::from_iter(chunk))?,
            None => tokenizer.end()?,
        }
        while let Some(row) = tokenizer.advance()? {
            odd.push(format!("{}?", row.line));
        }
    }
    let lines = (0..tokenizer.lines.row_count).map(|row| {
        let [from, line] = tokenizer.lines.jumps.iter().rfind(|jump| jump[0] <= row).unwrap();
        line + row - from
    });
    let cells = tokenizer.columns[0].iter().zip(tokenizer.columns[1].iter());
    let rows = lines.zip(cells).map(|(line, (a, b))| format!("{line}:{a}|{b}"));
    Ok(rows.chain(odd).collect::<Vec<_>>().join(" "))
}

/// The same, which must not depend on where the chunks end.
fn rows(text: &str, syntax: Syntax) -> Result<String> {
    let whole = rows_in_chunks(text, syntax, 1000);
    for size in 1..8 {
        assert_eq!(rows_in_chunks(text, syntax, size), whole, "{text:?} in chunks of {size}");
    }
    whole
}

fn cells(texts: &[&str]) -> Cells {
    Cells::of(texts).unwrap()
}

#[test]
fn rows_keep_their_lines() {
    let text = "\"title\n a ,\u{a0}b\n\n, ,,\n \"c,\"\"\n\" ,d\"e,,\n,f\x1a";
    assert_eq!(rows(text, COMMAS).unwrap(), "2:a|b 5:c,\"|d\"e 7:|f");
    assert_eq!(rows("\n1\n1,2,3\n#1,2\n1,2", COMMAS).unwrap(), "5:1|2 2? 3? 4?");
}

#[test]
fn other_delimiters() {
    let text = "\n\t1  \"a b\"\t;; ~ \"x\n~ note\n3 4;5\n6 7~\n;\n";
    assert_eq!(rows(text, TNTP).unwrap(), "2:1|a b 5:6|7 4?");
    let by = |delimiter| Syntax { delimiter: Some(delimiter), ..COMMAS };
    assert_eq!(rows("\n\t1\n\"2\"\t \n", by('\t')).unwrap(), "2:|1 3:2|");
    assert_eq!(rows("\n£1§\"§\"\n", by('§')).unwrap(), "2:£1|§");
}

#[test]
fn a_bad_quote_names_the_line_of_its_row() {
    assert_eq!(rows("\n1,\"a\n2,\"b\n", COMMAS), Err(Error::Quote { line: 2 }));
    assert_eq!(rows("\n1,2\n3,\"a\n", COMMAS), Err(Error::Quote { line: 3 }));
    assert_eq!(rows(&format!("\n\"{}", "1\n".repeat(30)), COMMAS), Err(Error::TooLong { line: 2 }));
    assert_eq!(split("\"a, b\",\"c\"", COMMAS), ["a, b", "c"]);
    assert_eq!(split("\"a\" b,c", COMMAS), ["\"a\" b", "c"]);
}

#[test]
fn no_short_text_causes_a_panic() {
    let alphabet = ['"', ',', ' ', '\n', ';', 'é'];
    for code in 0..alphabet.len().pow(5) {
        let letter = |place| alphabet[code / alphabet.len().pow(place) % alphabet.len()];
        let text: String = ['\n'].into_iter().chain((0..5).map(letter)).collect();
        for syntax in [COMMAS, TNTP] {
            assert_eq!(rows_in_chunks(&text, syntax, 2), rows_in_chunks(&text, syntax, 9));
        }
    }
}

#[test]
fn one_cell_decides_the_decimal_mark_of_all() {
    let read = |texts: &[&str], prefer_point| {
        let mut out = vec![0.0; texts.len()];
        numbers(&cells(texts), None, prefer_point, 1, &mut out).map(|()| out)
    };
    let fault = |row, problem| Err(Error::Cell { row, problem });
    assert_eq!(read(&["1.250", "2,5", "1 000"], true), Ok(vec![1250.0, 2.5, 1000.0]));
    assert_eq!(read(&["1,250", "2.5", "-1'000.5"], false), Ok(vec![1250.0, 2.5, -1000.5]));
    assert_eq!(read(&["1.250", "1e3", "inf"], true), Ok(vec![1.25, 1000.0, f64::INFINITY]));
    assert_eq!(read(&["\u{2212}7,5", "\u{2212}1 000"], true), Ok(vec![-7.5, -1000.0]));
    assert_eq!(read(&["1.250.000"], true), Ok(vec![1_250_000.0]));
    assert!(read(&["", "NA", "#N/A"], false).unwrap().iter().all(|value| value.is_nan()));
    assert_eq!(read(&["7", "1.250"], false), fault(1, Problem::EitherMark));
    assert_eq!(read(&["1,250"], true), fault(0, Problem::EitherMark));
    assert_eq!(read(&["1,5", "2.5"], true), fault(1, Problem::OtherMark(',')));
    assert_eq!(read(&["1 5"], true), fault(0, Problem::NotANumber));
    assert_eq!(read(&["1e999"], true), fault(0, Problem::TooLarge));
    assert_eq!(read(&["9007199254740992", "9007199254740993"], true), fault(1, Problem::Inexact));
}

#[test]
fn only_the_shortest_spelling_is_an_integer() {
    let integers = |texts: &[&str], point_zero| {
        let mut out = vec![0; texts.len()];
        cells(texts).integers(point_zero, 1, &mut out).then_some(out)
    };
    assert_eq!(integers(&["0", "-9223372036854775808"], false), Some(vec![0, i64::MIN]));
    assert_eq!(integers(&["7.0", "8"], true), Some(vec![7, 8]));
    for odd in ["", "-", "-0", "07", "+7", "7.0", "7a", "9223372036854775808"] {
        assert_eq!(integers(&["1", odd], false), None, "{odd:?}");
    }
    assert_eq!(integers(&["9007199254740992.0"], true), None);
}

#[test]
fn the_first_fault_counts_on_any_thread() {
    let cell = |row| if row % 30_000 == 29_999 { "x" } else { "1234567.25" };
    let column = Cells::of((0..90_000).map(cell)).unwrap();
    let found = numbers(&column, Some(Mark::Point), true, 3, &mut vec![0.0; 90_000]);
    assert_eq!(found, Err(Error::Cell { row: 29_999, problem: Problem::NotANumber }));
}

#[test]
fn threads_number_cells_as_one_does() {
    let column = Cells::of((0..70_000u64).map(|row| format!("n{}", row * row % 9973))).unwrap();
    let number = |threads| {
        let mut which = vec![0; column.len()];
        let found = distinct(&[&column], threads, &mut which).unwrap();
        assert!(column.iter().zip(&which).all(|(cell, &at)| found.get(at as usize) == Some(cell)));
        assert_eq!((found.len(), found.get(found.len())), (4987, None));
        which
    };
    assert_eq!(number(3), number(1));
}

#[test]
fn distinct_cells_keep_their_order() {
    let texts = ["b", "", "b\0", "abcd", "abcdd", "12345678", "123456789", "123456780", "é"];
    let (column, mut which) = (Cells::of(texts.iter().chain(texts.iter().rev())).unwrap(), [0; 18]);
    assert!(distinct(&[&column], 1, &mut which).unwrap().iter().eq(texts));
    assert!(which.into_iter().eq((0..9).chain((0..9).rev())));
    distinct(&[&cells(&["b", "", "a"]), &cells(&["a", "b", "c"])], 1, &mut which[..6]).unwrap();
    assert_eq!(which[..6], [0, 1, 2, 0, 1, 3]);
}
