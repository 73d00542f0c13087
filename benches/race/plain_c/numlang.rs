//! Writes Numlang as C, with a function for each of its own.

use super::{Body, PRELUDE};

const RUNTIME: &str = r#"static T variables[100];
static inline T nonzero(T b) { NEED(b != 0); return b; }
static inline int below(int i, long count) { NEED(i >= 0 && i < count); return i; }
static T number(void) { T n; NEED(scanf("%lf", &n) == 1); return n; }
"#;

#[derive(PartialEq)]
enum Block {
    Function,
    If,
    Else,
    While,
    Repeat,
}

pub fn translate(source: &str) -> String {
    let mut tokens = tokens(source).into_iter().peekable();
    // The first is the main program.
    let mut functions = vec![("start".to_owned(), Body::default())];
    let mut blocks = Vec::new();
    while let Some(token) = tokens.next() {
        let is_name = |name: &&str| token == "/" && blocks.is_empty() && name.parse::<u32>().is_ok();
        if let Some(name) = tokens.next_if(is_name) {
            functions.push((format!("f{name}"), Body::default()));
            blocks.push(Block::Function);
            continue;
        }
        let current = if blocks.first() == Some(&Block::Function) { functions.len() - 1 } else { 0 };
        let (_, body) = &mut functions[current];
        match token {
            "." => body.end_block(&format!("sp = f{}(sp);", tokens.next().unwrap())),
            _ => instruction(token, body, &mut blocks),
        }
    }
    let declare = |(name, _): &(String, Body)| format!("static T *{name}(T *sp);\n");
    let define =
        |(name, body): &(String, Body)| format!("static T *{name}(T *sp) {{\n{}\nreturn sp; }}\n", body.text());
    let declarations: String = functions.iter().map(declare).collect();
    let definitions: String = functions.iter().map(define).collect();
    format!("typedef double T;\n{PRELUDE}{RUNTIME}{declarations}{definitions}int main(void) {{ start(floor_); }}\n")
}

fn instruction(token: &str, body: &mut Body, blocks: &mut Vec<Block>) {
    match token {
        "20" => {
            let condition = body.pop();
            body.end_block(&format!("if ({condition}) {{"));
            blocks.push(Block::If);
        }
        "28" if blocks.pop_if(|block| *block == Block::If).is_some() => {
            body.end_block("} else {");
            blocks.push(Block::Else);
        }
        "30" => {
            let condition = body.pop();
            body.end_block(&format!("if ({condition}) do {{"));
            blocks.push(Block::While);
        }
        "50" => {
            let count = body.pop();
            let index = format!("n{}", body.statements.len());
            body.end_block(&format!("for (int {index} = 0; {index} < (int){count}; {index}++) {{"));
            body.push(&index);
            blocks.push(Block::Repeat);
        }
        ";" => body.end_block(match blocks.pop().unwrap() {
            Block::Function => "",
            Block::While => "} while (*--sp);",
            Block::If | Block::Else | Block::Repeat => "}",
        }),
        "16" => body.shuffle(1, &[0, 0]),
        "17" => body.shuffle(2, &[1, 0]),
        "18" => body.shuffle(1, &[]),
        "63" => body.push(&format!("sp - floor_ + {}", body.held.len())),
        "64" => {
            let depth = body.pop();
            body.end_block("");
            body.push(&format!("sp[-1 - below({depth}, sp - floor_)]"));
        }
        _ if let Some(template) = template(token) => body.apply(template),
        _ if token.starts_with('"') => body.emit(format!("fputs({token}, stdout);")),
        _ if let Some(index) = token.strip_prefix('|') => {
            body.push(&format!("variables[{}]", index.parse::<u8>().unwrap()));
        }
        _ => body.push(&format!("{:?}", token.parse::<f64>().unwrap())),
    }
}

fn tokens(mut source: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    loop {
        source = source.trim_start();
        let digits_from = |start: usize| source.bytes().skip(start).take_while(u8::is_ascii_digit).count();
        let length = match source.bytes().next() {
            None => return tokens,
            Some(b'#') => source.find('\n').unwrap_or(source.len()),
            Some(b'"') => source[1..].find('"').unwrap() + 2,
            Some(b'|') => 1 + digits_from(1).min(2),
            Some(b'0'..=b'9') => {
                let whole = digits_from(0);
                let fraction = if source[whole..].starts_with('.') { digits_from(whole + 1) } else { 0 };
                if fraction > 0 { whole + 1 + fraction } else { whole }
            }
            Some(_) => 1,
        };
        let (token, rest) = source.split_at(length);
        tokens.extend(Some(token).filter(|token| !token.starts_with('#')));
        source = rest;
    }
}

fn template(token: &str) -> Option<&'static str> {
    Some(match token {
        "+" => "$a + $b",
        "-" => "$a - $b",
        "*" => "$a * $b",
        "/" => "$a / nonzero($b)",
        "%" => "fmod($a, nonzero($b))",
        "&" => "variables[below($b, 100)] = $a;",
        "!" => "!$a",
        "|" => r#"printf("%g\n", $a);"#,
        "~" => "putchar_unlocked((int)$a);",
        "^" => "number()",
        "10" => "$a < $b",
        "11" => "$a > $b",
        "12" => "$a == $b",
        "13" => "$a != $b",
        "14" => "$a <= $b",
        "15" => "$a >= $b",
        "19" => "$a || $b",
        "21" => "fabs($a)",
        "22" => "sqrt($a)",
        "23" => "floor($a)",
        "24" => "ceil($a)",
        "25" => "-$a",
        "26" => "$a < $b ? $a : $b",
        "27" => "$a > $b ? $a : $b",
        "29" => "pow($a, $b)",
        "31" => "log($a)",
        "32" => "log10($a)",
        "33" => "sin($a)",
        "34" => "cos($a)",
        "35" => "tan($a)",
        "36" => "round($a)",
        "37" => "trunc($a)",
        "38" => "(int)$a % (int)nonzero($b)",
        "39" => "$a && $b",
        "40" => "(int)$a & (int)$b",
        "41" => "(int)$a | (int)$b",
        "42" => "(int)$a ^ (int)$b",
        "43" => "~(int)$a",
        "44" => "(int)$a << (int)$b",
        "45" => "(int)$a >> (int)$b",
        "46" => "asin($a)",
        "47" => "acos($a)",
        "48" => "atan($a)",
        "49" => "atan2($a, $b)",
        "62" => "exit((int)$a);",
        _ => return None,
    })
}
