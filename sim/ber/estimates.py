"""Error rates and their confidence intervals, from counts."""

from dataclasses import dataclass, field

from greenmachine.codes import Code

_CONFIDENCE = 0.95


@dataclass(frozen=True)
class ErrorRate:
    """The counts at one point of an error-rate curve, and the rates that follow from them.

    Attributes
    ----------
    code : Code
    channel : str
        ``"bsc"`` or ``"awgn"``.
    point : float
        The flip probability, or Eb/N0 in dB.
    words : int
        The words that were sent.
    word_errors : int
        Those that were decoded to another message.
    bit_errors : int
        The wrong bits in those messages.
    soft_bits : int or None
        Bits a sample, or ``None`` for hard bits and unquantized samples.
    unquantized : bool
        Whether the decoder got the received values themselves.
    scale : float or None
        The quantizer's value for a noiseless +1, where there was one.
    stopped_early : bool
        Whether the run ended because it had its number of wrong words.
    iq : bool
        Whether the samples were complex, with a random phase for each word.
    false_alarm : float or None
        The share of false alarms that the decoder was built for, if it detects.
    false_alarms : int or None
        Of as many words of noise alone, those that were ``detected``.
    misses : int or None
        The words that were sent, and not both ``detected`` and decoded rightly.
    ml_errors : int or None
        For a decoder that is not exact: the wrong answers that score at least as well as the word
        sent, which maximum likelihood could not have told from it either.
    """

    code: Code
    channel: str
    point: float
    words: int
    word_errors: int
    bit_errors: int
    soft_bits: int | None = None
    unquantized: bool = False
    scale: float | None = None
    stopped_early: bool = field(default=False, compare=False)
    iq: bool = False
    false_alarm: float | None = None
    false_alarms: int | None = None
    misses: int | None = None
    ml_errors: int | None = None

    @property
    def word_error_rate(self) -> float:
        """E/N for E wrong words of N, or Haldane's (E - 1)/(N - 1) if the run stopped early.

        Such a run always ends on an error, so E/N is too high: by a factor of E/(E - 1) on average,
        where errors are rare.
        """
        return self._without_the_last(self.word_errors)

    @property
    def bit_error_rate(self) -> float:
        """The share of the message bits that were wrong, corrected by the same factor."""
        return self._among_the_wrong(self.bit_errors) / self.code.k

    @property
    def unbiased_word_error_rate(self) -> float:
        """The same as ``word_error_rate``."""
        return self.word_error_rate

    @property
    def unbiased_bit_error_rate(self) -> float:
        """The same as ``bit_error_rate``."""
        return self.bit_error_rate

    @property
    def false_alarm_rate(self) -> float | None:
        """The share of the words of noise alone that were detected."""
        return None if self.false_alarms is None else self.false_alarms / self.words

    @property
    def miss_rate(self) -> float | None:
        """The share of the words sent that were missed."""
        return None if self.misses is None else self._without_the_last(self.misses)

    @property
    def ml_bound(self) -> float | None:
        """A lower bound on the word error rate of maximum likelihood, for the same samples."""
        return None if self.ml_errors is None else self._among_the_wrong(self.ml_errors)

    def _without_the_last(self, count: int) -> float:
        """The rate of a ``count`` to which the word that stops a run early is sure to add one."""
        last = self.stopped_early and self.words > 1
        return (count - last) / (self.words - last)

    def _among_the_wrong(self, count: int) -> float:
        """The rate of a ``count`` to which only wrong words add."""
        if not self.stopped_early:
            return count / self.words
        return count / self.word_errors * self.word_error_rate

    @property
    def word_interval(self) -> tuple[float, float]:
        """The 95% Clopper-Pearson interval of the word error rate."""
        return interval(self.word_errors, self.words)

    @property
    def bit_interval(self) -> tuple[float, float]:
        """The same for bits. Their errors come in bursts, so a whole word counts as one trial."""
        return interval(self.bit_errors / self.code.k, self.words)


def interval(errors: float, trials: int) -> tuple[float, float]:
    """The 95% Clopper-Pearson interval of ``errors / trials``."""
    from scipy.special import betaincinv  # Workers never come here, and start sooner without it.

    tail = (1 - _CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors else 0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1
    return float(low), float(high)
