"""Praat writes a special letter as a backslash and two plain ones."""

import re

# The two plain characters, then the letter.
_TABLE = """
asɑ abɒ aeæ atɐ efɛ erɜ kbɞ e-ɘ swə srɚ icɪ i-ɨ u-ʉ hsʊ ycʏ ctɔ vtʌ o/ø oeœ Oeɶ
o-ɵ rhɤ mtɯ t.ʈ d.ɖ j-ɟ gsɡ gcɢ ?gʔ ?-ʡ mjɱ n.ɳ njɲ ngŋ ncɴ bcʙ rcʀ fhɾ f.ɽ rlɺ
ffɸ bfβ tfθ dhð shʃ zhʒ s.ʂ z.ʐ ccɕ zcʑ c,ç jcʝ gfɣ cfχ riʁ h-ħ 9eʕ h^ɦ hcʜ 9-ʢ
l-ɬ lzɮ vsʋ rtɹ r.ɻ mlɰ htɥ wtʍ hjɧ l.ɭ ytʎ lcʟ l~ɫ tsʦ tSʧ b^ɓ d^ɗ j^ʄ g^ɠ G^ʛ
O.ʘ |1ǀ |2ǁ |-ǂ :fː cn̚ :^̈ .fˑ '1ˈ '2ˌ apʼ hr˞ ^hʰ ^jʲ ^wʷ ~^̃ |v̩ 0v̥ Nv̪ nv̯ li͡ a~ã
o~õ n~ñ a'á e'é i'í o'ó u'ú a`à e`è a^â e^ê o^ô a"ä o"ö u"ü epε
"""
_LETTERS = {entry[:2]: entry[2:] for entry in _TABLE.split()}


def from_trigraphs(text: str) -> str:
    return re.sub(r"\\(..)", lambda match: _LETTERS.get(match[1], match[0]), text)
