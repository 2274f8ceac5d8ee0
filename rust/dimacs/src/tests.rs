use crate::{Arcs, Cause, Coordinates, Error, Graph, Limits, Parser, Records};

const LIMITS: Limits = Limits { nodes: 1000, arcs: 4, line_bytes: 40 };
const GRAPH: &str = "c tiny\r\np sp 4 3\r\n\r\n a\t1 2 7 \nA 2 3.0 0.5\na 3 1 inf";

fn parse_in_chunks<R: Records>(text: &[u8], size: usize) -> Result<R::Output, Error> {
    let mut parser = Parser::<R>::new(LIMITS);
    text.chunks(size).try_for_each(|chunk| parser.feed(chunk))?;
    parser.finish()
}

fn graph(text: &str) -> Result<Graph, Error> {
    parse_in_chunks::<Arcs>(text.as_bytes(), usize::MAX)
}

#[test]
fn chunk_boundaries_do_not_matter() {
    let expected = Graph {
        first_id: 1,
        node_count: 4,
        tail: vec![0, 1, 2],
        head: vec![1, 2, 0],
        weight: vec![7.0, 0.5, f64::INFINITY],
    };
    for size in 1..=GRAPH.len() {
        assert_eq!(parse_in_chunks::<Arcs>(GRAPH.as_bytes(), size).unwrap(), expected);
    }
}

#[test]
fn ids_start_at_zero_only_where_zero_is_used() {
    for (text, first_id, node_count) in
        [("a 0 5 1", 0, 6), ("a 2 5 1", 1, 5), ("p sp 9 1\na 0 5 1", 0, 9), ("p sp 1 0", 1, 1)]
    {
        let graph = graph(text).unwrap();
        assert_eq!((graph.first_id, graph.node_count), (first_id, node_count));
    }
}

#[test]
fn faults_name_their_line_and_cause() {
    for (text, line, cause) in [
        ("c\na 1 2", Some(2), "expected 'a TAIL HEAD WEIGHT'"),
        ("a 1 2 3 4", Some(1), "expected 'a TAIL HEAD WEIGHT'"),
        ("a -1 2 3", Some(1), "expected 'a TAIL HEAD WEIGHT'"),
        ("e 1 2", Some(1), "starts with 'a'"),
        ("p max 1 2", Some(1), "expected 'p sp"),
        ("a 1 2 -3", Some(1), "negative"),
        ("a 1 2 nan", Some(1), "not a number"),
        ("a 1 2 1,5", Some(1), "not a number"),
        ("a 1 2 1e999", Some(1), "too large"),
        ("a 1 2 9007199254740993", Some(1), "2^53"),
        ("a 1 2 3\np sp 2 1", Some(2), "must come once"),
        ("p sp 2 1\na 1 3 1", Some(2), "node 3 is beyond"),
        ("p sp 2 2\na 0 1 1\na 1 2 1", Some(3), "ids 0 and 2"),
        ("p sp 2 2\na 1 2 1", None, "declares 2 arcs but the file has 1"),
        ("c nothing", None, "no DIMACS data"),
    ] {
        let error = graph(text).unwrap_err();
        assert_eq!(error.line, line, "{text}");
        assert!(error.to_string().contains(cause), "{text}: {error}");
        assert!(!error.cause.is_limit());
    }
}

#[test]
fn large_exact_weights_are_kept() {
    assert_eq!(graph("a 1 2 1000000000000000000").unwrap().weight, [1e18]);
}

#[test]
fn limits_hold_for_declared_and_real_sizes() {
    for text in [
        "p sp 4000000000 1",
        "p sp 1 5",
        "a 1 1001 1",
        "a 0 1000 1",
        "a 0 18446744073709551615 1",
        &"a 1 2 3\n".repeat(5),
        &"c".repeat(41),
    ] {
        for size in [1, usize::MAX] {
            let error = parse_in_chunks::<Arcs>(text.as_bytes(), size).unwrap_err();
            assert!(error.cause.is_limit(), "{text}: {error}");
        }
    }
}

#[test]
fn coordinates_are_read_and_counted() {
    let parse = |text: &str| parse_in_chunks::<Coordinates>(text.as_bytes(), 3);
    let parsed = parse("p aux sp co 2\nv 2 -5 6\nv 1 7.5 8\n").unwrap();
    assert_eq!(parsed.id, [2, 1]);
    assert_eq!(parsed.xy, [-5.0, 6.0, 7.5, 8.0]);
    let cause = |text| parse(text).unwrap_err().cause;
    assert!(matches!(cause("p aux sp co 2\nv 1 0 0"), Cause::Count { .. }));
    assert!(matches!(cause("v 1 nan 0"), Cause::Syntax { .. }));
    assert!(cause("v 4294967297 0 0").is_limit());
}

#[test]
fn any_changed_byte_gives_an_error_or_a_valid_graph() {
    for at in 0..GRAPH.len() {
        for byte in 0..=u8::MAX {
            let mut text = GRAPH.as_bytes().to_vec();
            text[at] = byte;
            if let Ok(graph) = parse_in_chunks::<Arcs>(&text, 7) {
                assert!(graph.tail.iter().chain(&graph.head).all(|&node| node < graph.node_count));
                assert!(graph.weight.iter().all(|&weight| weight >= 0.0));
            }
        }
    }
}
