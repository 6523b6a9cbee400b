"""What ``compare`` finds."""

from dataclasses import dataclass, field

from greenmachine.codes.errors import brief


@dataclass(frozen=True)
class Mistake:
    """One wrong result. As text, it is a line of the report.

    Attributes
    ----------
    word : int
        Its number, counted from 1.
    message, score : int or None
        The decoder's message, and what that really scores; ``None`` for X or Z.
    best, best_score : int
        The model's message and score. Both scores are ``None`` where the model gives none.
    what : str
        What is wrong: ``tie``, or a field such as ``message``, ``score`` or ``llr2``.
    given, expected : int or None
        That field as the decoder gave it (``None`` for X or Z), and as the model has it.
    """

    word: int
    message: int | None
    score: int | None
    best: int
    best_score: int | None
    what: str = "message"
    given: int | None = None
    expected: int | None = None

    def __str__(self) -> str:
        if self.best_score is None and self.what == "message":
            message = "X, Z or missing" if self.message is None else brief(self.message)
            return f"word {self.word}: its message is {message}, not {brief(self.best)}"
        if self.message is None:
            text = f"its message is X, Z or missing, but {self.best} scores {self.best_score}"
        elif self.what == "message" and self.score is None:
            text = f"{self.message} is no message of that packet; {self.best} is the best"
        elif self.what == "message":
            text = f"{self.message} scores {self.score}, but {self.best} scores {self.best_score}"
        elif self.what == "tie":
            text = f"{self.message} ties with {self.best}, which the code's rule picks"
        else:
            given = "X or Z" if self.given is None else self.given
            wrong = f"its {self.what} is {given}, not {self.expected}"
            text = f"{brief(self.message)} is right, but {wrong}"
        return f"word {self.word}: {text}"


@dataclass
class Verdict:
    """How a decoder did. It has ``passed`` if the counts agree and no result is wrong.

    Attributes
    ----------
    words, results, wrong : int
        Counts.
    other_ties : int
        Results whose message scores best, but is not the one that the tie rule picks.
    mistakes : list of Mistake
        The first ten.
    causes : list of str
        Up to three sentences, any one of which would explain the results.
    judged : list of str
        The fields that the results had.
    better : int
        Results that score higher than those of a model that is only near maximum likelihood.
    """

    words: int = 0
    results: int = 0
    wrong: int = 0
    other_ties: int = 0
    mistakes: list[Mistake] = field(default_factory=list)
    causes: list[str] = field(default_factory=list)
    judged: list[str] = field(default_factory=list)
    better: int = 0

    @property
    def passed(self) -> bool:
        """Whether each word has a right result, and there are no others."""
        return self.words == self.results and not self.wrong
