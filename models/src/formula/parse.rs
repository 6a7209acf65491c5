//! The grammar of formulas.

/// How deep parentheses and calls may nest.
const MAX_DEPTH: usize = 16;
/// The longest formula, in bytes.
const MAX_LENGTH: usize = 20_000;
const FUNCTIONS: [&str; 11] = [
    "factor", "s", "rcs", "te", "tv", "log", "sqrt", "cut", "icar", "bym2", "leroux",
];
/// The remedy for what R or patsy would compute.
pub(super) const ADD_A_COLUMN: &str = "add any other expression to the data as a column";

#[derive(Debug)]
pub(super) enum Expression {
    One,
    Name(String),
    Sum(Vec<Expression>),
    /// `a*b`
    Crossing(Vec<Expression>),
    /// `a:b`
    Interaction(Vec<Expression>),
    Call {
        function: String,
        subject: Box<Expression>,
        /// Further columns, which only `te` takes.
        others: Vec<Expression>,
        options: Vec<(String, Value)>,
    },
    /// `(1 + x | a/b:c)`
    Random {
        effects: Box<Expression>,
        is_correlated: bool,
        /// The columns of each level of nesting.
        nesting: Vec<Vec<String>>,
    },
}

#[derive(Debug)]
pub(super) enum Value {
    Number(f64),
    Numbers(Vec<f64>),
    Flag(bool),
    Text(String),
}

pub(super) fn starts_name(letter: char) -> bool {
    letter.is_alphabetic() || letter == '_'
}

pub(super) fn continues_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_' || letter == '.'
}

pub(super) fn unknown_function(name: &str) -> String {
    let known = FUNCTIONS.join(", ");
    format!("there is no function {name}(): use one of {known}, and {ADD_A_COLUMN}")
}

fn unnamed_option(expected: String) -> String {
    format!("{expected}: name each option, as in rcs(x, df = 3) or cut(x, breaks = [45, 65])")
}

pub(super) fn parse(text: &str) -> Result<Expression, String> {
    if text.len() > MAX_LENGTH {
        return Err(format!(
            "it is longer than the limit of {MAX_LENGTH} characters"
        ));
    }
    let mut parser = Parser {
        rest: text,
        depth: 0,
    };
    parser.eat('~');
    if parser.peek().is_none() {
        return Ok(Expression::One);
    }
    let expression = parser.sum()?;
    match parser.peek() {
        None => Ok(expression),
        Some('~') => Err("write only the terms after `~`: the outcome is set in [data]".into()),
        Some('-') => Err("terms cannot be subtracted: list only the terms that you want".into()),
        Some(_) => Err(parser.expected("`+`, `*` or `:` (put a name with spaces in `backticks`)")),
    }
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn eat(&mut self, symbol: char) -> bool {
        let found = self.peek() == Some(symbol);
        if found {
            self.rest = &self.rest[symbol.len_utf8()..];
        }
        found
    }

    fn require(&mut self, symbol: char) -> Result<(), String> {
        if self.eat(symbol) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{symbol}`")))
        }
    }

    fn expected(&self, what: &str) -> String {
        match self.rest.trim_start().chars().take(20).collect::<String>() {
            place if place.is_empty() => format!("expected {what} at the end"),
            place if place.starts_with(|letter| "-/^<>=!&%$[".contains(letter)) => {
                format!(
                    "expected {what} at \"{place}\": a formula does no arithmetic, so {ADD_A_COLUMN}"
                )
            }
            place => format!("expected {what} at \"{place}\""),
        }
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &str {
        let end = self
            .rest
            .find(|letter| !keep(letter))
            .unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn separated<T>(
        &mut self,
        separator: char,
        item: impl Fn(&mut Self) -> Result<T, String>,
    ) -> Result<Vec<T>, String> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn chain(
        &mut self,
        operator: char,
        operand: impl Fn(&mut Self) -> Result<Expression, String>,
        join: fn(Vec<Expression>) -> Expression,
    ) -> Result<Expression, String> {
        let mut operands = self.separated(operator, operand)?;
        Ok(if operands.len() == 1 {
            operands.remove(0)
        } else {
            join(operands)
        })
    }

    fn sum(&mut self) -> Result<Expression, String> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!(
                "it nests deeper than the limit of {MAX_DEPTH} levels"
            ));
        }
        let interaction =
            |parser: &mut Self| parser.chain(':', Self::atom, Expression::Interaction);
        let crossing = |parser: &mut Self| parser.chain('*', interaction, Expression::Crossing);
        let sum = self.chain('+', crossing, Expression::Sum);
        self.depth -= 1;
        sum
    }

    fn sum_or_random(&mut self) -> Result<Expression, String> {
        let effects = self.sum()?;
        if !self.eat('|') {
            return Ok(effects);
        }
        Ok(Expression::Random {
            effects: Box::new(effects),
            is_correlated: !self.eat('|'),
            nesting: self.separated('/', |parser| parser.separated(':', Self::name))?,
        })
    }

    fn atom(&mut self) -> Result<Expression, String> {
        if self.eat('1') {
            return Ok(Expression::One);
        }
        if self.eat('(') {
            let inner = self.sum_or_random()?;
            self.require(')')?;
            return Ok(inner);
        }
        let name = self.name()?;
        if self.rest.starts_with("::") {
            let function = self.take_while(|letter| letter == ':' || continues_name(letter));
            return Err(unknown_function(&(name + function)));
        }
        if !self.eat('(') {
            return Ok(Expression::Name(name));
        }
        // Before its arguments, which need not follow this grammar.
        if !FUNCTIONS.contains(&name.as_str()) {
            return Err(unknown_function(&name));
        }
        let subject = Box::new(self.sum_or_random()?);
        let (mut others, mut options) = (Vec::new(), Vec::new());
        while self.eat(',') {
            let before = self.rest;
            let option = self.name().map_err(unnamed_option)?;
            if name == "te" && self.peek() != Some('=') {
                self.rest = before;
                others.push(self.sum()?);
                continue;
            }
            self.require('=').map_err(unnamed_option)?;
            options.push((option, self.value()?));
        }
        self.require(')')?;
        Ok(Expression::Call {
            function: name,
            subject,
            others,
            options,
        })
    }

    fn name(&mut self) -> Result<String, String> {
        match self.peek() {
            Some('`') => self.quoted('`'),
            Some(letter) if starts_name(letter) => Ok(self.take_while(continues_name).into()),
            _ => Err(self.expected("a column's name")),
        }
    }

    fn quoted(&mut self, quote: char) -> Result<String, String> {
        self.require(quote)?;
        let text = self.take_while(|letter| letter != quote).to_owned();
        self.require(quote).map(|()| text)
    }

    fn number(&mut self) -> Result<f64, String> {
        self.peek();
        let missing = self.expected("a number");
        let digits = self.take_while(|letter| letter.is_ascii_digit() || "+-.eE".contains(letter));
        digits
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .ok_or(missing)
    }

    fn value(&mut self) -> Result<Value, String> {
        match self.peek() {
            Some(quote @ ('\'' | '"')) => self.quoted(quote).map(Value::Text),
            Some('[') => {
                self.require('[')?;
                let numbers = self.separated(',', Self::number)?;
                self.require(']').map(|()| Value::Numbers(numbers))
            }
            Some(letter) if starts_name(letter) => {
                let unknown = self.expected("true, false, a number, a [list] or 'text'");
                self.name()?
                    .to_lowercase()
                    .parse()
                    .map(Value::Flag)
                    .map_err(|_| unknown)
            }
            _ => self.number().map(Value::Number),
        }
    }
}
