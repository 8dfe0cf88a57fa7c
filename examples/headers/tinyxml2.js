// A C++ library from its header alone: parse, walk, change, print, and visit with a subclass.
import { importHeader } from "tsllvm";

const { tinyxml2: xml } = await importHeader("tinyxml2.h", { language: "c++", libraries: ["tinyxml2"] });

const doc = new xml.XMLDocument();
doc.Parse('<shelf><book year="1851">Moby-Dick</book><book year="1815">Emma</book></shelf>');
for (let book = doc.RootElement().FirstChildElement(); book; book = book.NextSiblingElement()) {
  console.log(`${book.GetText()}, ${book.IntAttribute("year")}`);
}

const added = doc.RootElement().InsertNewChildElement("map");
added.SetAttribute("scale", 0.5);
added.SetAttribute("folded", true);
const printer = new xml.XMLPrinter(null, true);
doc.Print(printer);
console.log(printer.CStr());

class Names extends xml.XMLVisitor {
  seen = [];
  VisitEnter(node, ...rest) {
    if (node instanceof xml.XMLElement) this.seen.push(node.Name());
    return super.VisitEnter(node, ...rest);
  }
}
const names = new Names();
doc.Accept(names);
console.log(names.seen.join(" "));
