//! Builds a page. All text passes through [`escape`] here, so callers cannot forget to.

use super::chart::Chart;
use crate::Status;
use crate::model::Spec;
use crate::table::Cell;

/// What every report says about how it was made.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    /// Such as the input file and the seed.
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
}

pub(super) struct Page(String);

/// One cell of a table.
pub(super) enum Entry {
    Text(String),
    Number(String),
    /// Text that may wrap.
    Prose(String),
    Status(Status),
}

impl Page {
    pub fn new(spec: &Spec, subject: &str, provenance: &Provenance) -> Self {
        let title = escape(&format!("{}: {subject}", spec.name));
        let mut page = Self(format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <meta http-equiv=\"Content-Security-Policy\" \
             content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n",
            include_str!("style.css")
        ));
        page.paragraph(spec.doc);
        page.0 += "<dl>";
        for (name, value) in &provenance.facts {
            page.0 += &format!("<dt>{name}</dt><dd>{}</dd>", escape(value));
        }
        page.0 += "</dl>\n";
        for warning in &provenance.warnings {
            page.0 += &format!("<p class=\"warning\">Warning: {}</p>\n", escape(warning));
        }
        page
    }

    pub fn heading(&mut self, text: &str) {
        self.0 += &format!("<h2>{}</h2>\n", escape(text));
    }

    pub fn subheading(&mut self, text: &str) {
        self.0 += &format!("<h3>{}</h3>\n", escape(text));
    }

    pub fn paragraph(&mut self, text: &str) {
        if !text.trim().is_empty() {
            self.0 += &format!("<p>{}</p>\n", escape(text.trim()));
        }
    }

    pub fn table<'a>(
        &mut self,
        class: &'static str,
        header: impl IntoIterator<Item = &'a str>,
        rows: impl IntoIterator<Item = Vec<Entry>>,
    ) {
        let mut rows = rows.into_iter().peekable();
        self.0 +=
            &format!("<div class=\"scroll\" tabindex=\"0\"><table class=\"{class}\">\n<thead><tr>");
        for (column, name) in header.into_iter().enumerate() {
            let first = rows.peek().and_then(|row| row.get(column));
            let class = if let Some(Entry::Number(_)) = first { " class=\"number\"" } else { "" };
            self.0 += &format!("<th{class}>{}</th>", escape(name));
        }
        self.0 += "</tr></thead>\n<tbody>\n";
        for row in rows {
            self.0 += &format!("<tr>{}</tr>\n", row.iter().map(Entry::html).collect::<String>());
        }
        self.0 += "</tbody></table></div>\n";
    }

    /// A table of names and rounded numbers.
    pub fn figure_table(&mut self, header: &[&str], rows: impl Iterator<Item = Vec<Cell>>) {
        let entry = |cell: &Cell| match cell {
            Cell::Text(text) => Entry::Text(text.clone()),
            _ => Entry::Number(cell.rounded()),
        };
        let rows = rows.map(|row| row.iter().map(entry).collect());
        self.table("scores", header.iter().copied(), rows);
    }

    /// Charts side by side. One with nothing to show is left out.
    pub fn figures(&mut self, charts: impl IntoIterator<Item = Chart>) {
        self.0 += "<div class=\"figures\">\n";
        for chart in charts {
            let Some(svg) = chart.svg() else { continue };
            let title = escape(&chart.title);
            self.0 +=
                &format!("<figure><figcaption>{title}</figcaption>\n{svg}<div class=\"legend\">");
            for (name, colour, is_dashed) in chart.legend() {
                let class = if is_dashed { " class=\"dashed\"" } else { "" };
                self.0 += &format!(
                    "<span><i{class} style=\"color:{colour}\"></i>{}</span>",
                    escape(name)
                );
            }
            self.0 += "</div></figure>\n";
        }
        self.0 += "</div>\n";
    }

    pub fn finish(self) -> String {
        self.0 + "</body>\n</html>\n"
    }
}

impl Entry {
    fn html(&self) -> String {
        match self {
            Self::Text(text) => format!("<td>{}</td>", escape(text)),
            Self::Number(text) => format!("<td class=\"number\">{}</td>", escape(text)),
            Self::Prose(text) if text.is_empty() => "<td></td>".to_owned(),
            Self::Prose(text) => format!("<td class=\"prose\">{}</td>", escape(text)),
            Self::Status(status) => {
                format!("<td><span class=\"status {status}\">{status}</span></td>")
            }
        }
    }
}

fn escape(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_owned(), |text, (letter, entity)| text.replace(*letter, entity))
}
