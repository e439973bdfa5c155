//! The runtime's modules import only from those below them.

use std::fs;
use std::path::Path;

/// From the top down.
const LAYERS: &str = "benchmarks cli report table estimator store methods train estimate adapt \
                      proposal diagnostics net language model answer file_error event dist ode math";

/// The code, without its comments or any tests at its end.
fn code_of(source: &str) -> String {
    let before_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = before_tests.lines().filter(|line| !line.trim_start().starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

/// The first name of each path that follows `prefix`, alone or in braces.
fn names_after(code: &str, prefix: &str) -> Vec<String> {
    let is_in_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let first_name = |path: &str| path.trim().chars().take_while(|&it| is_in_name(it)).collect();
    let mut names: Vec<String> = Vec::new();
    for rest in code.split(prefix).skip(1) {
        match rest.strip_prefix('{') {
            Some(list) => names.extend(list.split(';').next().unwrap().split(',').map(first_name)),
            None => names.push(first_name(rest)),
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// What the source of one of `module`'s files, `depth` modules below the root, takes from above it.
fn upward_imports(root: &str, module: &str, depth: usize, source: &str) -> Vec<String> {
    let rank = |name: &str| LAYERS.split_whitespace().position(|layer| layer == name);
    let own = rank(module).unwrap_or_else(|| panic!("`{module}` has no place among the layers"));
    let exports = |layer: &str, name: &str| {
        let statements = root.split(';').filter(|it| it.contains(&format!("pub use {layer}::")));
        statements.flat_map(|it| it.split(|it: char| !it.is_alphanumeric())).any(|it| it == name)
    };
    let home = |name: &String| {
        rank(name).or_else(|| LAYERS.split_whitespace().position(|layer| exports(layer, name)))
    };
    let code = code_of(source);
    let names =
        [names_after(&code, "crate::"), names_after(&code, &"super::".repeat(depth))].concat();
    names.into_iter().filter(|name| home(name).is_some_and(|rank| rank < own)).collect()
}

fn visit(root: &str, module: &str, depth: usize, path: &Path, faults: &mut Vec<String>) {
    match path.file_stem().unwrap().to_str().unwrap() {
        "tests" => {}
        _ if path.is_dir() => {
            for entry in fs::read_dir(path).unwrap() {
                visit(root, module, depth + 1, &entry.unwrap().path(), faults);
            }
        }
        stem => {
            let (depth, source) =
                (depth - usize::from(stem == "mod"), fs::read_to_string(path).unwrap());
            let names = upward_imports(root, module, depth, &source.replace("\r\n", "\n"));
            faults.extend(names.iter().map(|name| format!("{} uses `{name}`", path.display())));
        }
    }
}

#[test]
fn no_module_imports_from_a_layer_above_it() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../amci-runtime/src");
    let (root, mut faults) = (fs::read_to_string(folder.join("lib.rs")).unwrap(), Vec::new());
    for path in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
        let module = path.file_stem().unwrap().to_str().unwrap();
        if module != "lib" {
            visit(&root, module, 1, &path, &mut faults);
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn an_upward_import_is_seen_however_it_is_spelt() {
    let root = "pub use answer::{Answer, Status};\npub use estimator::Estimator;";
    let source = "use crate::train::Job;\nuse crate::{Answer, Estimator};\nuse super::super::cli;\n\
                  use super::row::Row;\nfn brief() { crate::math::brief() }";
    assert_eq!(upward_imports(root, "estimate", 2, source), ["train", "Estimator", "cli"]);
}
