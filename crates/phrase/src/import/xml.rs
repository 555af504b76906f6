//! An XML text as a tree of elements.
//!
//! A score has about ten elements for each note, and touching the memory of a general tree took longer than all
//! else in a conversion. So this one keeps only names, attributes and texts, each as a range.

use std::error::Error;
use std::ops::Range;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Fault;
use bpd_model::source::excerpt;

type Extent = Range<u32>;

struct Element {
    /// In the source.
    name: Extent,
    /// In `strings`. It is what comes before the first child.
    text: Extent,
    /// In `attributes`. Its own end where those of the next element start.
    first_attribute: u32,
    /// The index of the first element that is no descendant of this one.
    after: u32,
}

/// Its name and its value lie in `strings`.
struct Attribute {
    name: Extent,
    value: Extent,
}

pub struct Document<'a> {
    source: &'a str,
    /// In the order of their start tags. There is at least one.
    elements: Vec<Element>,
    attributes: Vec<Attribute>,
    /// Texts and attributes, with references such as `&amp;` resolved.
    strings: String,
}

/// An element of a document.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document<'a>,
    index: usize,
}

fn widen(extent: &Extent) -> Range<usize> {
    extent.start as usize..extent.end as usize
}

impl<'a> Document<'a> {
    pub fn parse(source: &'a str) -> Result<Self, Fault> {
        // Nothing in the tree is longer than the source, so from here on every offset fits an `Extent`.
        if u32::try_from(source.len()).is_err() {
            return Err(Fault::new("a score cannot be as long as 4 GB", "export it in several files"));
        }
        let unsound = |offset: usize, reason: &str| {
            Fault::new(format!("this is no sound XML: {reason}"), "mend it here, or export the score again")
                .at(source, offset)
        };
        let mut document = Self { source, elements: Vec::new(), attributes: Vec::new(), strings: String::new() };
        let mut reader = Reader::from_str(source);
        // The reader skips byte order marks without counting them.
        if source.starts_with('\u{feff}') {
            return Err(unsound(0, "it has two byte order marks"));
        }
        // The elements whose end tags are still to come.
        let mut open: Vec<usize> = Vec::new();
        loop {
            let offset = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| unsound(offset, &reason(&error)))?;
            let added = match event {
                Event::Start(_) | Event::Empty(_) if open.is_empty() && !document.elements.is_empty() => {
                    Err("an element follows the end of the outermost one".to_owned())
                }
                Event::Start(tag) => {
                    open.push(document.elements.len());
                    document.add_element(&tag, offset)
                }
                Event::Empty(tag) => document.add_element(&tag, offset),
                Event::End(_) => {
                    if let Some(index) = open.pop() {
                        document.elements[index].after = document.elements.len() as u32;
                    }
                    Ok(())
                }
                Event::Text(text) => document.add_text(&text, &open),
                Event::CData(text) => document.add_text(&text, &open),
                Event::GeneralRef(name) => resolve(&name).and_then(|text| document.add_text(&text, &open)),
                Event::DocType(text) if text.contains("<!ENTITY") => {
                    let hint = "they can unfold without end; write out what they stand for";
                    let place = offset + source[offset..].find("<!ENTITY").unwrap_or(0);
                    return Err(Fault::new("a score cannot declare entities", hint).at(source, place));
                }
                Event::DocType(_) | Event::Decl(_) | Event::PI(_) | Event::Comment(_) => Ok(()),
                Event::Eof => break,
            };
            added.map_err(|reason| unsound(offset, &reason))?;
        }
        let end = source.trim_end().len();
        match open.last() {
            Some(&index) => {
                let name = excerpt(Node { document: &document, index }.name());
                Err(unsound(end, &format!("it ends within <{name}>")))
            }
            None if document.elements.is_empty() => Err(unsound(end, "it has no element")),
            None => Ok(document),
        }
    }

    pub fn root(&self) -> Node<'_> {
        Node { document: self, index: 0 }
    }

    /// Its elements at any depth.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.elements.len()).map(|index| Node { document: self, index })
    }

    /// `offset` is that of its `<`.
    fn add_element(&mut self, tag: &BytesStart, offset: usize) -> Result<(), String> {
        let first_attribute = self.attributes.len() as u32;
        let rest = tag.attributes_raw();
        let name = &tag[..tag.len() - rest.len()];
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err("a name must follow `<`".to_owned());
        }
        if !rest.is_empty() {
            self.add_attributes(tag).map_err(|error| reason(&error))?;
        }
        let name_start = offset as u32 + 1;
        self.elements.push(Element {
            name: name_start..name_start + name.len() as u32,
            text: self.strings.len() as u32..self.strings.len() as u32,
            first_attribute,
            after: self.elements.len() as u32 + 1,
        });
        Ok(())
    }

    fn add_attributes(&mut self, tag: &BytesStart) -> Result<(), quick_xml::Error> {
        for attribute in tag.attributes() {
            let attribute = attribute?;
            let name = self.keep(attribute.key.as_ref());
            let value = self.keep(&attribute.normalized_value(XmlVersion::Implicit1_0)?);
            self.attributes.push(Attribute { name, value });
        }
        Ok(())
    }

    fn add_text(&mut self, text: &str, open: &[usize]) -> Result<(), String> {
        match open.last() {
            // An element is the last of all until its first child comes.
            Some(&index) if index + 1 == self.elements.len() => {
                let is_first = self.elements[index].text.is_empty();
                self.elements[index].text.end = self.keep(if is_first { text.trim_ascii_start() } else { text }).end;
                Ok(())
            }
            None if !text.trim_ascii().is_empty() => Err("there is text outside all elements".to_owned()),
            _ => Ok(()),
        }
    }

    fn keep(&mut self, text: &str) -> Extent {
        let start = self.strings.len() as u32;
        self.strings.push_str(text);
        start..self.strings.len() as u32
    }
}

/// The reader's own message only names the kind of an error, and its cause says the rest.
fn reason(error: &quick_xml::Error) -> String {
    error.source().map_or_else(|| error.to_string(), ToString::to_string)
}

/// What a reference such as `&amp;` or `&#233;` stands for.
fn resolve(name: &BytesRef) -> Result<String, String> {
    match name.resolve_char_ref().map_err(|error| reason(&error))? {
        Some(character) => Ok(character.to_string()),
        None => quick_xml::escape::resolve_xml_entity(name)
            .map(str::to_owned)
            .ok_or_else(|| format!("`&{};` stands for nothing", excerpt(name))),
    }
}

impl<'a> Node<'a> {
    fn element(self) -> &'a Element {
        &self.document.elements[self.index]
    }

    pub fn name(self) -> &'a str {
        &self.document.source[widen(&self.element().name)]
    }

    /// Without the blanks around it.
    pub fn text(self) -> &'a str {
        self.document.strings[widen(&self.element().text)].trim_ascii_end()
    }

    /// The name and the value of each.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let Document { elements, attributes, strings, .. } = self.document;
        let end = elements.get(self.index + 1).map_or(attributes.len(), |next| next.first_attribute as usize);
        let own = &attributes[self.element().first_attribute as usize..end];
        own.iter().map(|attribute| (&strings[widen(&attribute.name)], &strings[widen(&attribute.value)]))
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.attributes().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        let end = self.element().after as usize;
        let mut next = self.index + 1;
        std::iter::from_fn(move || {
            let child = (next < end).then_some(Self { index: next, ..self })?;
            next = child.element().after as usize;
            Some(child)
        })
    }

    pub fn children_named(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &'static str) -> Option<Self> {
        self.children_named(name).next()
    }

    pub fn fault(self, message: String) -> Fault {
        let start = self.element().name.start as usize - 1;
        Fault::new(message, "mend it here, or export the score again").at(self.document.source, start)
    }
}
