"""Scripts from word processors, and the initials in them."""

import io
import zipfile

import pytest
from hypothesis import given

import visemo
from mutations import EDITS, done_or_refused, mutated, tries
from support import HELLO, refusal
from visemo.speech.hearing.pronunciation import pronounce, read_script
from visemo.speech.hearing.script import phrases_of, words_of
from visemo.speech.reader import words_or_file
from visemo.speech.scratch_voice import speak

SOUND = HELLO.with_suffix(".wav")


def zipped(name, text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


READ = {
    ".docx": zipped(
        "word/document.xml",
        '<document xmlns="w"><p><r><t>Hel</t></r>\n<r><t>lo</t><br/><delText>all</delText>'
        "<instrText>PAGE</instrText><t>my</t></r></p><p><r><t>friend</t></r></p></document>",
    ),
    ".odt": zipped(
        "content.xml",
        '<text xmlns="o"><h>Hel<span>lo</span><s/>my<annotation><p>cut</p></annotation></h>'
        "<p>friend</p></text>",
    ),
}
REFUSED = {
    ".rtf": (rb"{\rtf1\ansi Hello}", "rich text"),
    ".pdf": (b"%PDF-1.7\n\xe2\xe3", "a PDF"),
    ".doc": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "Word document"),
    ".pages": (zipped("Index/Document.iwa", "Hello"), "word processor's document"),
    ".html": ("<!DOCTYPE html>\n<p>Hello".encode("utf-16"), "web page"),
    ".fdx": (b'<?xml version="1.0"?>\n<FinalDraft>Hello</FinalDraft>', "Final Draft"),
    ".docx": (READ[".docx"][:60], "damaged"),
}


@pytest.mark.parametrize("is_renamed", [False, True])
@pytest.mark.parametrize("suffix", READ)
def test_a_documents_own_words_are_read(tmp_path, suffix, is_renamed):
    (path := tmp_path / f"a{'.txt' if is_renamed else suffix}").write_bytes(READ[suffix])
    assert words_of(read_script(path, "en")) == ["hello", "my", "friend"]


@pytest.mark.parametrize("is_renamed", [False, True])
@pytest.mark.parametrize("suffix", REFUSED)
def test_a_document_that_cannot_be_read_is_named(tmp_path, suffix, is_renamed):
    data, cause = REFUSED[suffix]
    (path := tmp_path / f"a{'.txt' if is_renamed else suffix}").write_bytes(data)
    (beside := tmp_path / "a.wav").write_bytes(SOUND.read_bytes())
    message = refusal(visemo.align, SOUND, tmp_path / "a.TextGrid", path)
    assert refusal(speak, path, "en", "man", tmp_path / "b.wav") == message
    assert message.startswith(f"{path}: ")
    assert cause in message
    assert message.endswith("save it as plain text")
    if not (is_renamed or suffix in READ):  # nobody asked for it, so the recording does without
        with pytest.warns(visemo.VisemoWarning, match=f"a{suffix}: cannot be read as a script"):
            assert visemo.read_speech(beside).phones


def test_subtitles_that_were_saved_as_rich_text_are_named(tmp_path):
    (path := tmp_path / "a.srt").write_bytes(REFUSED[".rtf"][0])
    assert "rich text" in refusal(visemo.read_speech, path)


@pytest.mark.parametrize("name", ["lost.docx", "lost.RTF", "lost.lrc"])
def test_a_missing_document_is_not_taken_for_words(tmp_path, name):
    assert "No such file" in refusal(visemo.align, SOUND, tmp_path / "a", words_or_file(name))


@pytest.mark.parametrize("suffix", READ)
@tries(100)
@given(edits=EDITS)
def test_a_damaged_document_is_read_or_refused(tmp_path_factory, suffix, edits):
    path = tmp_path_factory.getbasetemp() / f"script{suffix}"
    path.write_bytes(mutated(READ[suffix], edits))
    with done_or_refused(path):
        assert all(words_of(read_script(path, "en")))


@pytest.mark.parametrize(
    ("saved", "typed"),
    [
        ("“It’s ‘fine’,” he said… „Ja“", '"It\'s \'fine\'," he said... "Ja"'),
        ("won\xadder\u200bful\xa0day\u202f! \ufeffYes\u200d", "wonderful day ! Yes"),
        ("well\u2011known, well\x1eknown", "well-known, well-known"),
        ("•\tANA: Hi\n\uf0b7\tBEN: Yo\no\tgo\n2.\tstop", "ANA: Hi\nBEN: Yo\ngo\nstop"),
        ("ANA: Hi\fBEN: Yo\vgo\u2028on", "ANA: Hi\nBEN: Yo\ngo\non"),
    ],
)
def test_a_word_processors_marks_change_nothing(saved, typed):
    assert phrases_of(saved) == phrases_of(typed)


def heard(text, language="en-us"):
    return [" ".join(each.heard_as for each in word.sounds) for word in pronounce(text, language)]


@pytest.mark.parametrize(
    ("written", "sounds"),
    [
        ("FBI's", "EH F B IY AY Z"),
        ("FBI'S", "EH F B IY AY Z"),
        ("CEOs", "S IY IY OW Z"),
        ("U.S.'s", "Y UW EH S IH Z"),
        ("US's", "Y UW EH S IH Z"),
        ("PhDs", "P IY EY CH D IY Z"),
        ("PDFs", "P IY D IY EH F S"),
        ("AIs", "EY AY Z"),
        ("OK'd", "OW K EY D"),
        ("KO'd", "K EY OW D"),
        ("IDed", "AY D IY D"),
        ("DJing", "D IY JH EY IH NG"),
        ("UK", "Y UW K EY"),
    ],
)
def test_initials_are_letters_and_then_their_ending(written, sounds):
    assert " ".join(heard(f"ask {written} now")[1:-1]) == sounds


@pytest.mark.parametrize("text", ["NASA's PINs", "Give it to US", "That's MOM's", "LA LA, IT'S ON"])
def test_words_in_capitals_stay_words(text):
    assert heard(text) == heard(text.lower())


def test_other_languages_add_their_own_plural():
    assert heard("os DVDs", "pt-br")[1] == heard("o DVD", "pt-br")[1] + " S"
    assert heard("les DVDs", "fr-fr")[1] == heard("le DVD", "fr-fr")[1]


def test_the_scratch_voice_spells_initials_and_keeps_their_label(tmp_path):
    words, phones = speak("Two DVDs", "en", "man", tmp_path / "a.wav").tiers
    assert [word.label for word in words.intervals] == ["two", "dvds"]
    assert [phone.label for phone in phones.intervals[-3:]] == ["d", "iː", "z"]
