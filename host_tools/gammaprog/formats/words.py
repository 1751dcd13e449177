"""The words of headings, by what they mean.

A missing word usually costs a question. But the only column of numbers is read if its heading has
a unit, so a missing word for "measured" or "limit" lets such a column pass for the curve.
"""

import re
from functools import lru_cache

_WORDS = {
    # Units
    "hex": """hex hexadecimal hexadezimal hexadécimal 十六进制 十六進
         十六進制 16进制 16進制 16進数 16進 16진수 16진""",
    "mv": "mv millivolt millivolts 毫伏",
    "v": "v volt volts voltage voltages vout vdc 电压 電壓 電圧 伏特 전압",
    "code": """code codes dec decimal lsb counts 代码 代碼 编码 編碼 数字量 码值 碼值 コード 코드
        十进制 十進制 10进制 10進数 10進 10진수""",
    # What may stand beside a unit, or for one, over the curve
    "value": """value values val setting settings set data target ideal 理论 基准 설정치
        数据 數據 数值 數值 设定值 設定值 设置值 设定 設定 设置 目标 目標 值 設定値 データ 値
        설정값 설정 데이터 목표 값""",
    "typical": "typ typical nom nominal 典型值 典型 標準値 標準 标准值 标准 표준",
    "newer": "new final actual",
    "filler": """in of the for gamma curve table spec specification 伽马 伽玛 伽瑪 ガンマ 감마 表
        规格 規格 사양""",
    "register": "register reg 寄存器 暫存器 レジスタ 레지스터",
    "output": "output dac buffer 输出 輸出 出力 출력",
    # Columns that say what a value is for
    "channel": "channel channels ch chan out tap gma 通道 端子 チャンネル チャネル 채널 단자",
    "bank": "bank banks bksel バンク 뱅크",
    "unit": "unit units 单位 單位 単位 단위",
    "label": """symbol name pin signal net item parameter label ref type polarity 符号 符號 名称
        名稱 引脚 信号 项目 項目 参数 記号 名前 ピン 極性 极性 기호 이름 신호 항목 핀""",
    "index": "no nr number index 序号 序號 编号 編號 番号 번호",
    # Columns that are known to be no curve
    "limit": """min max minimum maximum 最小值 最大值 最小値 最大値 最小 最大
        최소값 최대값 최소 최대""",
    "rail": "avdd vdda vs vaa supply vrefh vrefl 电源 電源 전원",
    "note": """note notes comment comments remark remarks description condition conditions
        备注 備註 说明 說明 注释 備考 説明 비고 설명""",
    "aside": """error err delta diff difference deviation tolerance tol step offset address addr
        pointer bin binary luminance brightness nit nits 误差 誤差 公差 地址 位址 亮度
        アドレス 輝度 오차 주소 휘도""",
    "grey": "grey gray greyscale grayscale 灰阶 灰階 灰度 階調 계조",
    "other curve": """measured meas default old previous 实测值 实测 實測 测量值 测量 默认值 默认
        実測値 実測 測定値 測定 初期値 측정값 측정 실측 기본값""",
    "level": "level levels",
    # What a title block gives a number for
    "identity": """panel model part revision rev version ver serial sn lot id date year page
        temperature temp humidity frame rate frequency
        size inch project customer author day night mode 型号 型號 机种 機種 版本
        日期 温度 溫度 型番 日付 パネル 모델 버전 날짜 온도 패널""",
}
_MEANINGS = {word: meaning for meaning, words in _WORDS.items() for word in words.split()}
# Chinese and Japanese put no blanks between words, so theirs are found longest first.
_JOINED = "|".join(sorted((w for w in _MEANINGS if not w.isascii()), key=len, reverse=True))
_WORD = re.compile(rf"{_JOINED}|[a-z\u00c0-\u052f]+|\d+|[^\W_]")


@lru_cache(4096)
def meanings(text: str) -> frozenset[str]:
    """Of each word in lower-case `text`; "?" for one that is not known."""
    return frozenset(_MEANINGS.get(word, "?") for word in _WORD.findall(text))


def known_words(text: str) -> int:
    """How much of a text in an unmarked encoding makes sense."""
    return sum(len(word) for word in re.findall(_JOINED, text) if len(word) > 1)
