//! A verdict as text, JSON or an HTML page.
