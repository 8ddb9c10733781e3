//! YafaRay 3's dialect of XML: blocks of typed settings, and meshes.

use std::io::{self, Write};

use glam::DVec3;
use quick_xml::escape::escape;

use crate::export::chunks::RowWriter;
use crate::export::number::{Decimals, NORMAL, push_integer};

/// YafaRay passes over a setting of the wrong type without a word.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Text(&'a str),
    Whole(u32),
    Number(f64),
    Switch(bool),
    Point(DVec3),
    Color([f64; 3]),
}

pub type Setting<'a> = (&'a str, Value<'a>);

pub struct Surface<'a> {
    pub positions: &'a [[f32; 3]],
    pub normals: &'a [[f32; 3]],
    pub triangles: &'a [[u32; 3]],
    /// Whether to write it facing the other way.
    pub is_turned: bool,
}

pub struct Xml<'a> {
    out: RowWriter<'a>,
    position: Decimals,
    meshes: u32,
}

impl<'a> Xml<'a> {
    pub fn open(out: &'a mut dyn Write, cell_size: f64) -> io::Result<Self> {
        let mut out = RowWriter::new(out);
        out.text("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<scene type=\"triangle\">\n")?;
        Ok(Self { out, position: Decimals::for_positions(cell_size), meshes: 0 })
    }

    pub fn close(mut self) -> io::Result<()> {
        self.out.text("</scene>\n")
    }

    pub fn block(&mut self, element: &str, name: Option<&str>, settings: &[Setting]) -> io::Result<()> {
        let name = name.map(|name| format!(" name=\"{}\"", escape(name))).unwrap_or_default();
        self.out.text(&format!("<{element}{name}>\n"))?;
        for (key, value) in settings {
            let attributes = match *value {
                Value::Text(text) => format!("sval=\"{}\"", escape(text)),
                Value::Whole(number) => format!("ival=\"{number}\""),
                Value::Number(number) => format!("fval=\"{number}\""),
                Value::Switch(is_on) => format!("bval=\"{is_on}\""),
                Value::Point(DVec3 { x, y, z }) => format!("x=\"{x}\" y=\"{y}\" z=\"{z}\""),
                Value::Color([r, g, b]) => format!("r=\"{r}\" g=\"{g}\" b=\"{b}\" a=\"1\""),
            };
            self.out.text(&format!("  <{key} {attributes}/>\n"))?;
        }
        self.out.text(&format!("</{element}>\n"))
    }

    /// The material must have been written already.
    pub fn mesh(&mut self, material: &str, surface: &Surface) -> io::Result<()> {
        let Surface { positions, normals, triangles, is_turned } = *surface;
        self.meshes += 1;
        let (id, vertices, faces, position) = (self.meshes, positions.len(), triangles.len(), self.position);
        let counts = format!("id=\"{id}\" vertices=\"{vertices}\" faces=\"{faces}\"");
        self.out.text(&format!("<mesh {counts} has_orco=\"false\" has_uv=\"false\" type=\"0\">\n"))?;
        // A normal belongs to the point just before it.
        self.out.rows(vertices, |row, text| {
            let normal = normals[row].map(|value| if is_turned { -value } else { value });
            push_element(text, b'p', *b"xyz", positions[row], |text, value| position.push(text, value));
            push_element(text, b'n', *b"xyz", normal, |text, value| NORMAL.push(text, value));
            text.push(b'\n');
        })?;
        self.out.text(&format!("<set_material sval=\"{}\"/>\n", escape(material)))?;
        self.out.rows(faces, |row, text| {
            let [a, b, c] = triangles[row].map(u64::from);
            push_element(text, b'f', *b"abc", if is_turned { [a, c, b] } else { [a, b, c] }, push_integer);
            text.push(b'\n');
        })?;
        self.out.text("</mesh>\n")
    }
}

#[inline(always)]
fn push_element<T>(text: &mut Vec<u8>, tag: u8, keys: [u8; 3], values: [T; 3], push: impl Fn(&mut Vec<u8>, T)) {
    text.extend_from_slice(&[b'<', tag]);
    for (key, value) in keys.into_iter().zip(values) {
        text.extend_from_slice(&[b' ', key, b'=', b'"']);
        push(text, value);
        text.push(b'"');
    }
    text.extend_from_slice(b"/>");
}
