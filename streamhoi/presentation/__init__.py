"""Results as text: the words, sentences, escaping and tables that sinks, report and page share.

It may import the core and history/.
"""
