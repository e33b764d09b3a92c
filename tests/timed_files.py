"""One small file in each format of timings, and in each of timed words."""

import json

import numpy as np

CUES = [(0.1, 0.3, "m"), (0.3, 0.5, "aa")]
SHAPES = [{"text": "MBP", "frame": 1}, {"text": "AI", "frame": 3}]
MA = {"text": "ma", "start_frame": 1, "end_frame": 4, "phonemes": SHAPES}
VOICE = {"name": "Ana", "phrases": [{"words": [MA]}]}
TIMINGS = {
    "htk.lab": "0 1000000 sil\n1000000 3000000 m\n3000000 5000000 aa\n",
    "hts.lab": "1000000 3000000 x^sil-m+aa=x@1\n3000000 5000000 sil^m-aa+sil=x@2\n",
    "timit.phn": "0 1600 h#\n1600 4800 m\n4800 8000 aa\n",
    "kaldi.ctm": ";; a comment\ntake 1 0.1 0.2 m\ntake 1 0.3 0.2 aa 0.9\n",
    "mfa.json": json.dumps({"end": 1, "tiers": {"phones": {"entries": CUES}}}),
    "gentle.json": '{"words": [{"word": "lost"}, {"word": "ma", "start": 0.1, "end": 0.5, "phones":'
    ' [{"phone": "m_B", "duration": 0.2}, {"phone": "aa_E", "duration": 0.2}]}]}',
    "rhubarb.tsv": "0.00\tX\n0.10\tA\n0.30\tD\n0.50\tX\n",
    "rhubarb.json": '{"mouthCues": [{"start": 0.1, "end": 0.3, "value": "A"},'
    ' {"start": "0.3", "end": "0.5", "value": "D"}]}',
    "rhubarb.xml": '<?xml version="1.0"?><rhubarbResult><mouthCues>'
    '<mouthCue start="0.1" end="0.3">A'
    '</mouthCue><mouthCue start="0.3" end="0.5">D</mouthCue></mouthCues></rhubarbResult>',
    "moho.10fps.dat": "MohoSwitch1\n1 rest\n2 MBP\n4 AI\n6 rest\n",
    "take01.10fps.dat": "MohoSwitch1\n1 rest\n2 MBP\n4 AI\n6 rest\n",
    "biphones.lab": "1000000 3000000 m+aa\n3000000 5000000 m-aa\n",
    "states.lab": "1000000 2000000 s2 -1.5 m -3 MA\n2000000 3000000 s3 -1.5\n"
    "3000000 4000000 s2 -1 aa -2\n4000000 5000000 s4 -1\n",
    "azure_ids.json": json.dumps(
        [{"offset": time * 10**6, "id": n} for time, n in [(1, 21), (3, 2), (5, 0)]]
    ),
    "polly.marks": "\n".join(
        json.dumps({"time": time, "type": "viseme", "value": value})
        for time, value in [(100, "p"), (300, "a"), (500, "sil")]
    ),
    "azure.json": json.dumps(
        [
            {"privAudioOffset": time * 10**6, "privVisemeId": n}
            for time, n in [(1, 21), (3, 2), (5, 0)]
        ]
    ),
    "voice_live.json": json.dumps(
        [{"audio_offset_ms": time, "viseme_id": n} for time, n in [(100, 21), (300, 2), (500, 0)]]
    ),
    "elan_seconds.txt": "phones\tAnn\t0.1\t0.3\tm\nphones\tAnn\t0.3\t0.5\taa\n",
    "elan_every_form.txt": "".join(
        f"phones\t\t00:00:0{a}\t{a * 1000:.0f}\t00:00:0{b}\t{b * 1000:.0f}"
        f"\t00:00:00.2\t200\t{label}\n"
        for a, b, label in CUES
    ),
    "elan_ms.txt": "phones\t100\t300\tm\nphones\t300\t500\taa\n",
    "elan_a.txt": "phones\tA\t0.1\t0.3\tm\nphones\tA\t0.3\t0.5\taa\n",
    "channel.txt": ";; a comment\ntake\t0\t0.1\t0.2\tm\ntake\t0\t0.3\t0.2\taa\n",
    "tabbed.ctm": "take\t1\t0.1\t0.2\tm\ntake\t1\t0.3\t0.2\taa\n",
    "mfa.csv": "Begin,End,Label,Type,Speaker\n0.1,0.5,ma,words,a\n"
    "0.1,0.3,M,phones,a\n0.3,0.5,AA1,phones,a\n",
    "titled.csv": 'Take 3;;\n\n"Start (ms)";"End (ms)";"Phone"\n100;300;m\n300;500;aa\n;;\n',
    "points.txt": "0.1\t0.1\tm\n\\\t100.0\t4000.0\n0.3\t0.3\taa\n0.5\t0.5\tsil\n",
    "papagayo.pg2": json.dumps({"fps": 10, "sound_duration": 9, "voices": [VOICE]}, indent=1),
    "papagayo_voice.json": json.dumps({"fps": 10, **VOICE}),
    "cmu39.pgo": "lipsync version 1\na.wav\n10\n9\n1\nAna\nma\n1\nma\n1\n4\n1\n"
    "ma 1 4 2\n1 M\n3 AA\n",
    "dobbs.pgo": "lipsync version 1\na.wav\n10\n9\n1\nAna\nma\n1\nma\n1\n4\n1\n"
    "ma 1 4 2\n1 MBP\n3 AA\n",
    "papagayo.pgo": "lipsync version 1\na.wav\n10\n9\n1\nAna\nma\n1\nma\n1\n4\n1\n"
    "ma 1 4 2\n1 MBP\n3 AI\n",
}
PHRASES = [(0.17, 1.94, "Hello, give me a line"), (1.94, 3.91, "and watch me perform")]
WORDS = {
    "line.srt": "1\n00:00:00,170 --> 00:00:01,940\n{\\an8}<i>Hello,</i> give\nme a line\n\n"
    "2\n00:00:01,940 --> 00:00:03,910\n- and watch me perform\n",
    "line.vtt": "WEBVTT\n\nNOTE a note\n\nfirst\n00:00.170 --> 00:01.940 align:start\n"
    "<v Ana>Hello, give me a line\n\n00:01.940 --> 00:03.910\nand watch me perform\n",
    "line.sbv": "0:00:00.170,0:00:01.940\nHello, give\nme a line\n\n"
    "0:00:01.940,0:00:03.910\nand watch[br]me perform\n",
    "line.ass": "[Script Info]\nTitle: A line\n\n[Events]\n"
    "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
    "Dialogue: 0,0:00:01.94,0:00:03.91,Default,,0,0,0,,{\\k20}and {\\k9}wa{\\k9}tch me perform\n"
    "Comment: 0,0:00:00.00,0:00:01.00,Default,,0,0,0,,check this\n"
    "Dialogue: 0,0:00:00.00,0:00:01.00,Default,,0,0,0,,{\\p1}m 0 0 l 9 9{\\p0}\n"
    "Dialogue: 0,0:00:00.17,0:00:01.94,Default,,0,0,0,,Hello, give\\Nme a line\n"
    "Dialogue: 1,0:00:00.17,0:00:01.94,Glow,,0,0,0,,{\\blur3}Hello, give\\Nme a line\n",
    "line.lrc": "[ti:A line]\n[offset:+500]\n[00:02.44]and watch me perform\n"
    "[00:00.670]Hello, give me a line\n",
    "enhanced.txt": "[00:00.17]F: <00:00.17>Hel<00:00.30>lo, <00:00.90>give me a line<00:01.94>\n"
    "[00:01:94]and watch me perform\n[00:03.91]\n",
    "whisper.tsv": "start\tend\ttext\n"
    + "".join(f"{a * 1000:.0f}\t{b * 1000:.0f}\t{text}\n" for a, b, text in PHRASES),
    "rolling.vtt": "WEBVTT\n\n00:00.170 --> 00:01.940\n \n"
    "Hello,<00:00.800><c> give me a line</c>\n\n"
    "00:01.940 --> 00:03.910\nHello, give me a line\nand watch me perform\n",
    "highlighted.srt": "1\n00:00:00,170 --> 00:00:00,700\n<u>Hello,</u> give me a line\n\n"
    "2\n00:00:00,700 --> 00:00:01,940\nHello, <u>give</u> me a line\n\n"
    "3\n00:00:01,940 --> 00:00:03,910\n<u>and</u> watch me perform\n",
    "meeting.vtt": "WEBVTT\n\n00:00.170 --> 00:01.940\nAna Smith: Hello, give me a line\n\n"
    "00:01.940 --> 00:03.910\nAna Smith: and watch me perform\n",
    "broadcast.vtt": "WEBVTT\n\n00:00.170 --> 00:01.940\n&gt;&gt; JO: Hello, give me a line\n\n"
    "00:01.940 --> 00:03.910\n>> and watch me perform\n",
    "gaps.srt": "1\n00:00:00,170 --> 00:00:01,940\nHello,\n\ngive me a line\n\n"
    "2\n00:00:01,940 --> 00:00:03,910\n\nand watch me perform\n",
    "named.vtt": "WEBVTT\n\n00:00.170 --> 00:01.940\nHello, give me a line\n\nNOTE a\n\n"
    "second\n00:01.940 --> 00:03.910\nand watch me perform\n",
    "elan.txt": "".join(f"default\t\t{a}\t{b}\t{b - a:.2f}\t{text}\n" for a, b, text in PHRASES),
    "unended.json": json.dumps(
        {"chunks": [{"text": t, "timestamp": [a, b if b < 3 else None]} for a, b, t in PHRASES]}
    ),
    "pointed.txt": "".join(f"{a}\t{a}\t{text}\n" for a, _, text in PHRASES),
    "scribe.json": json.dumps(
        {
            "segments": [
                {"text": text, "start_time": a, "end_time": b, "speaker": {"name": "Ana"}}
                for a, b, text in PHRASES
            ]
        }
    ),
    "sheet.csv": "start,end,text\n" + "".join(f"0:{a},0:{b},{text}\n" for a, b, text in PHRASES),
    "milliseconds.json": json.dumps(
        {"words": [{"text": text, "start": a * 1000, "end": b * 1000} for a, b, text in PHRASES]}
    ),
    "audacity.txt": "".join(f"{a}\t{b}\t{text}\n" for a, b, text in PHRASES),
    "whisperx.json": json.dumps(
        {
            "segments": [
                {"start": a, "end": b, "text": t, "words": [{"word": "9"}]} for a, b, t in PHRASES
            ]
        }
    ),
    "elevenlabs.json": json.dumps(
        {
            "alignment": {
                "characters": list(said := " ".join(text for *_, text in PHRASES)),
                "character_start_times_seconds": (
                    at := np.linspace(0.17, 3.91, len(said) + 1).tolist()
                )[:-1],
                "character_end_times_seconds": at[1:],
            }
        }
    ),
    "camel.json": json.dumps(
        {
            "characters": list(said),
            "characterStartTimesSeconds": at[:-1],
            "characterEndTimesSeconds": at[1:],
        }
    ),
    "socket.json": json.dumps(
        {
            "alignment": {
                "chars": list(said),
                "charStartTimesMs": [round(1000 * each) for each in at[:-1]],
                "charDurationsMs": np.rint(1000 * np.diff(at)).tolist(),
            }
        }
    ),
    "elan.eaf": '<ANNOTATION_DOCUMENT><MEDIA_DESCRIPTOR MIME_TYPE="video/mp4" TIME_ORIGIN="5000"/>'
    '<MEDIA_DESCRIPTOR MIME_TYPE="audio/x-wav"/>'
    + "".join(
        f'<TIME_SLOT TIME_SLOT_ID="{n}" TIME_VALUE="{t}"/>' for n, t in enumerate([170, 1940, 3910])
    )
    + '<TIER TIER_ID="Ana">'
    + "".join(
        f'<ALIGNABLE_ANNOTATION TIME_SLOT_REF1="{n}" TIME_SLOT_REF2="{n + 1}">'
        f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION>"
        for n, (*_, text) in enumerate(PHRASES)
    )
    + "</TIER></ANNOTATION_DOCUMENT>",
}
