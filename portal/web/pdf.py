"""A plain PDF: a title, then sections of labelled values, then tables."""

from collections.abc import Iterable, Sequence

from font_roboto import font_files
from fpdf import FPDF

Section = tuple[str, Iterable[tuple[str, str]]]
# A heading, then a header row and rows: a label, and numbers.
Table = tuple[str, Sequence[Sequence[str]]]


def document(title: str, sections: Iterable[Section], tables: Iterable[Table] = ()) -> bytes:
    pdf = FPDF(format="letter")
    pdf.set_title(title)
    pdf.add_font("body", fname=font_files["Roboto"])
    pdf.add_font("body", "B", fname=font_files["RobotoBold"])
    pdf.set_margins(20, 20)
    pdf.add_page()

    def write(text: str, size: float, style: str = "", space: float = 0) -> None:
        pdf.ln(space)
        pdf.set_font("body", style, size)
        pdf.multi_cell(0, size * 0.5, text, align="L", new_x="LMARGIN", new_y="NEXT")

    write("Reliability Portal (independent of ERCOT)", 9)
    write(title, 16, "B", 2)
    for heading, rows in sections:
        write(heading, 12, "B", 6)
        for label, value in rows:
            pdf.ln(1)
            for text, style in ((f"{label}:  ", "B"), (value, "")):
                pdf.set_font("body", style, 9.5)
                # A word that is too long for the rest of the line, like a checksum, would be cut.
                first_word = text.partition(" ")[0]
                if pdf.x + pdf.get_string_width(first_word) + 2 > pdf.w - pdf.r_margin:
                    pdf.ln()
                pdf.write(4.8, text)
            pdf.ln()
    for heading, cells in tables:
        write(heading, 12, "B", 6)
        pdf.set_font("body", "", 8.5)
        numbers = len(cells[0]) - 1
        with pdf.table(
            cells,
            col_widths=(3.6, *[1] * numbers),
            text_align=("LEFT", *["RIGHT"] * numbers),
            borders_layout="HORIZONTAL_LINES",
            line_height=5.5,
        ):
            pass
    return bytes(pdf.output())
